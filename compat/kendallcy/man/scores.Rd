\name{scores}
\alias{hScores}
\alias{jhScores}
\alias{miScores}
\alias{cmiScores}
\alias{jmiScores}
\alias{njmiScores}
\alias{impScores}
\alias{maxJmiScores}
\alias{minCmiScores}
\alias{maxCmiScores}
\alias{minMaxCmiScores}
\alias{triScores}
\title{Score each feature}
\description{
One number for each column Xi of \code{X}, in nats.
\describe{
  \item{\code{hScores}}{H(Xi).}
  \item{\code{jhScores}}{H(Xi, Y).}
  \item{\code{miScores}}{I(Xi; Y).}
  \item{\code{cmiScores}}{I(Xi; Y | Z).}
  \item{\code{jmiScores}}{I(Xi, Z; Y).}
  \item{\code{njmiScores}}{I(Xi, Z; Y) / H(Xi, Y, Z).}
  \item{\code{impScores}}{The gain in Gini impurity of Y from knowing Xi.}
  \item{\code{maxJmiScores}}{The greatest I(Xi, Xj; Y) over the other columns.}
  \item{\code{minCmiScores}}{The least I(Xi; Y | Xj) over the other columns.}
  \item{\code{maxCmiScores}}{The greatest of the same.}
  \item{\code{minMaxCmiScores}}{Both, as the two rows of a matrix.}
  \item{\code{triScores}}{I(Xi; Xj) - I(Xi; Xj | Xk), for each triple of columns.}
}
}
\usage{
hScores(X, threads = 0, nan_policy = "raise")
jhScores(X, Y, threads = 0, nan_policy = "raise")
miScores(X, Y, threads = 0, nan_policy = "raise")
cmiScores(X, Y, Z, threads = 0, nan_policy = "raise")
jmiScores(X, Y, Z, threads = 0, nan_policy = "raise")
njmiScores(X, Y, Z, threads = 0, nan_policy = "raise")
impScores(X, Y, threads = 0, nan_policy = "raise")
maxJmiScores(X, Y, threads = 0, nan_policy = "raise")
minCmiScores(X, Y, threads = 0, nan_policy = "raise")
maxCmiScores(X, Y, threads = 0, nan_policy = "raise")
minMaxCmiScores(X, Y, threads = 0, nan_policy = "raise")
triScores(X, threads = 0, nan_policy = "raise")
}
\arguments{
  \item{X}{A data frame of features, one vector, or a lazy handle. Doubles are binned; integers, logicals
    and factors have one state per value.}
  \item{Y}{The target: a vector with one value per row, Kendall-transformed if \code{X} is. If it is
    the indicators of a many-class target, each term is the mean over them.}
  \item{Z}{The third variable, like \code{Y} but always one vector.}
  \item{threads}{How many threads to use; 0 means all.}
  \item{nan_policy}{\code{"raise"} refuses missing values. With \code{"omit"}, each table of counts
    uses the rows or pairs complete in its own variables. \code{"discount"} also weights a column's own
    contribution by the share that it leaves complete.}
}
\value{
A numeric vector named by column. \code{minMaxCmiScores} returns a matrix, and \code{triScores} a
data frame with the columns \code{Var1}, \code{Var2}, \code{Var3} and \code{MI}.
}
\examples{
\dontshow{if (kendallcy:::has_bridge()) withAutoprint(\{}
miScores(iris[-5], iris$Species)
pairs <- kTransform(mtcars, lazy = TRUE)
cmiScores(pairs[, -1], pairs$mpg, pairs$wt)
\dontshow{\})}
}
