\name{matrices}
\alias{miMatrix}
\alias{nmiMatrix}
\alias{dnmiMatrix}
\alias{cmiMatrix}
\alias{icmiMatrix}
\alias{jmiMatrix}
\alias{njmiMatrix}
\title{Score each pair of features}
\description{
A number for each row i and column j, in nats.
\describe{
  \item{\code{miMatrix}}{I(Xi; Xj).}
  \item{\code{nmiMatrix}}{I(Xi; Xj) / H(Xi, Xj).}
  \item{\code{dnmiMatrix}}{I(Xi; Xj) / H(Xj).}
  \item{\code{cmiMatrix}}{I(Xi; Xj | Z).}
  \item{\code{icmiMatrix}}{I(Xi; Y | Xj).}
  \item{\code{jmiMatrix}}{I(Xj; Xi, Z).}
  \item{\code{njmiMatrix}}{I(Xj; Xi, Z) / H(Xi, Xj, Z).}
}
}
\usage{
miMatrix(X, zeroDiag = TRUE, threads = 0, nan_policy = "raise")
nmiMatrix(X, zeroDiag = TRUE, threads = 0, nan_policy = "raise")
dnmiMatrix(X, zeroDiag = TRUE, threads = 0, nan_policy = "raise")
cmiMatrix(X, Z, zeroDiag = TRUE, threads = 0, nan_policy = "raise")
icmiMatrix(X, Y, threads = 0, nan_policy = "raise")
jmiMatrix(X, Z, zeroDiag = TRUE, threads = 0, nan_policy = "raise")
njmiMatrix(X, Z, zeroDiag = TRUE, threads = 0, nan_policy = "raise")
}
\arguments{
  \item{X}{A data frame of features, one vector, or a lazy handle. Doubles are binned; integers, logicals
    and factors have one state per value.}
  \item{Y}{The target: a vector with one value per row, Kendall-transformed if \code{X} is. If it is
    the indicators of a many-class target, each term is the mean over them.}
  \item{Z}{The third variable, like \code{Y} but always one vector.}
  \item{zeroDiag}{Whether to put 0 on the diagonal.}
  \item{threads}{How many threads to use; 0 means all.}
  \item{nan_policy}{\code{"raise"} refuses missing values. With \code{"omit"}, each table of counts
    uses the rows or pairs complete in its own variables. \code{"discount"} also weights a column's own
    contribution by the share that it leaves complete.}
}
\value{
A square matrix, with the column names of \code{X} on both sides.
}
\examples{
\dontshow{if (kendallcy:::has_bridge()) withAutoprint(\{}
miMatrix(kTransform(iris[-5], lazy = TRUE))
\dontshow{\})}
}
