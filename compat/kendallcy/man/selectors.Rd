\name{selectors}
\alias{MIM}
\alias{CMI}
\alias{CMIM}
\alias{MRMR}
\alias{JMI}
\alias{JIM}
\alias{DISR}
\alias{JMIM}
\alias{NJMIM}
\alias{JMI3}
\title{Select features greedily}
\description{
Each selector first takes the column most informative of \code{Y}, and nothing if none is. Then it
adds the column X of highest criterion, where W and U range over those chosen so far. Of columns
whose criteria are equal to twelve digits, the first wins.
\describe{
  \item{\code{MIM}}{I(X; Y). Stops at 0.}
  \item{\code{CMI}}{I(X; Y | all those chosen). Stops at 0.}
  \item{\code{CMIM}}{The least of I(X; Y) and each I(X; Y | W). Stops at 0.}
  \item{\code{MRMR}}{I(X; Y) less the mean of I(X; W).}
  \item{\code{JMI}}{The sum of I(X, W; Y).}
  \item{\code{JIM}}{As \code{JMI}, with the Gini gain in place of information.}
  \item{\code{DISR}}{The sum of I(X, W; Y) / H(X, W, Y).}
  \item{\code{JMIM}}{The least I(X, W; Y). Stops at 0.}
  \item{\code{NJMIM}}{The least I(X, W; Y) / H(X, W, Y). Stops at 0.}
  \item{\code{JMI3}}{As \code{JMI} at the second step; then the sum of I(X, U, W; Y).}
}
}
\usage{
MIM(X, Y, k = 3, threads = 0, nan_policy = "raise", include = NULL)
CMI(X, Y, k = 3, threads = 0, nan_policy = "raise", include = NULL)
CMIM(X, Y, k = 3, threads = 0, nan_policy = "raise", include = NULL)
MRMR(X, Y, k = if (positive) ncol(X) else 3, positive = FALSE,
     threads = 0, nan_policy = "raise", include = NULL)
JMI(X, Y, k = 3, threads = 0, nan_policy = "raise", include = NULL)
JIM(X, Y, k = 3, threads = 0, nan_policy = "raise", include = NULL)
DISR(X, Y, k = 3, threads = 0, nan_policy = "raise", include = NULL)
JMIM(X, Y, k = 3, threads = 0, nan_policy = "raise", include = NULL)
NJMIM(X, Y, k = 3, threads = 0, nan_policy = "raise", include = NULL)
JMI3(X, Y, k = 3, threads = 0, nan_policy = "raise", include = NULL)
}
\arguments{
  \item{X}{A data frame of features, one vector, or a lazy handle. Doubles are binned; integers, logicals
    and factors have one state per value.}
  \item{Y}{The target: a vector with one value per row, Kendall-transformed if \code{X} is. If it is
    the indicators of a many-class target, each term is the mean over them. With transformed
    features, it may be a \code{Surv} object.}
  \item{k}{How many features to select, or \code{"all"}.}
  \item{include}{Names or positions of columns to take first. They count towards \code{k}.}
  \item{positive}{Whether to stop when the criterion is no longer positive.}
  \item{threads}{How many threads to use; 0 means all.}
  \item{nan_policy}{\code{"raise"} refuses missing values. With \code{"omit"}, each table of counts
    uses the rows or pairs complete in its own variables. \code{"discount"} also weights a column's own
    contribution by the share that it leaves complete.}
}
\value{
A list of \code{selection}, the positions in order of choice, and \code{score}, the criterion at
each step. Both are named by column.
}
\examples{
\dontshow{if (kendallcy:::has_bridge()) withAutoprint(\{}
pairs <- kTransform(mtcars)
JMI(pairs[, -1], pairs$mpg, k = 4)
\dontshow{\})}
}
