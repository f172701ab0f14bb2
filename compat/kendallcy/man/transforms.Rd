\name{transforms}
\alias{kTransform}
\alias{kInverse}
\alias{joinf}
\alias{tspTransform}
\title{Transform features}
\description{
Turn features into other features.
\describe{
  \item{\code{kTransform}}{The Kendall transformation: whether \code{x[a]} is less than, greater than or
    equal to \code{x[b]}, for every ordered pair of rows.}
  \item{\code{kInverse}}{Back to ranks, by summing the pairs of each object. A missing pair counts for
    less than a loss.}
  \item{\code{joinf}}{One factor, with a level for each combination of values that occurs.}
  \item{\code{tspTransform}}{Whether column i is at least column j, for each i < j.}
}
}
\usage{
kTransform(x, lazy = FALSE, batch = NULL, ties = "keep", nominal = "raise")
kInverse(x)
joinf(...)
tspTransform(x, sep = "__", sample, check.names = FALSE)
}
\arguments{
  \item{x}{A data frame or a vector; for \code{kInverse}, one transformed vector.}
  \item{lazy}{Whether to return a \link[=kendall_lazy]{handle} in place of the pairs.}
  \item{batch}{A label for each row. Only pairs within a batch are kept.}
  \item{ties}{\code{"keep"}, \code{"missing"} or \code{"jitter"}; or a vector of those, named by
    column. \code{set.seed} governs the jitter.}
  \item{nominal}{With \code{"indicators"}, an unordered factor of more than two levels becomes one
    column per level.}
  \item{\dots}{Vectors or data frames with the same number of rows.}
  \item{sep}{Goes between two names. With \code{NULL} the columns are T1, T2 and so on.}
  \item{sample}{How many of the columns to keep, at random.}
  \item{check.names}{Whether to make the names syntactically valid.}
}
\value{
\code{kTransform} returns factors with the levels \code{<}, \code{>} and \code{=}, which hold only
ranks until they are written to, or a handle;
\code{kInverse} numeric ranks; \code{joinf} a factor; and \code{tspTransform} a data frame of logicals.
}
\examples{
\dontshow{if (kendallcy:::has_bridge()) withAutoprint(\{}
kInverse(kTransform(c(2.5, 1, 2.5)))
joinf(mtcars$am, mtcars$vs)
head(tspTransform(iris[1:3]))
\dontshow{\})}
}
