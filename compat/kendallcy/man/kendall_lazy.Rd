\name{kendall_lazy}
\alias{kendall_lazy}
\title{A lazy Kendall transformation}
\description{
\code{kTransform(x, lazy = TRUE)} returns a handle. It has no limit of 46,341 rows, keeps names as they
are, and remembers its batches: \code{kInverse} ranks within them, and \code{rbind} stacks handles
without writing out their pairs.

Otherwise it behaves as a data frame or a factor. If it has more pairs than a data frame can have
rows, only its columns can be chosen, removed, renamed, bound and scored, and the rest is refused.
It can be kept with \code{saveRDS}.
}
\examples{
\dontshow{if (kendallcy:::has_bridge()) withAutoprint(\{}
pairs <- kTransform(mtcars, lazy = TRUE)
pairs
miScores(pairs[c("wt", "hp")], pairs$mpg)
\dontshow{\})}
}
