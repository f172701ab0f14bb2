\name{tests}
\alias{tau_test}
\alias{mi_test}
\alias{matched_batches}
\title{Test each feature against a target}
\description{
\code{tau_test} asks whether each feature rises or falls with \code{y}, given any covariates. It needs
no permutations. \code{mi_test} permutes \code{y}, and also takes more than two classes.
\code{matched_batches} puts together the rows that the covariates make alike, for any \code{batch}
argument. That adjustment is approximate. Its labels depend on \code{y}, so in a cross-validation they
must be made from each fold's training rows.
}
\usage{
tau_test(X, y, covariates = NULL, batch = NULL, groups = NULL, target = "auto",
         nan_policy = "omit", nominal = "raise", threads = 0)
mi_test(X, y, permutations = 9999, batch = NULL, groups = NULL, target = "auto",
        nan_policy = "omit", nominal = "raise", threads = 0)
matched_batches(covariates, y, batch = NULL, groups = NULL, size = NULL,
                target = "auto")
}
\arguments{
  \item{X}{A data frame, a matrix or a vector of the original values.}
  \item{y}{Numbers, a factor or a \code{Surv} object. A positive tau means that the feature is higher
    with higher numbers, in a later level, or in those who last longer.}
  \item{covariates}{A data frame or a vector, with no value missing.}
  \item{batch}{A label for each row. Rows are compared only within a batch.}
  \item{groups}{Labels of rows that are not independent, such as the cells of a donor.}
  \item{permutations}{The least p-value is 1 / (permutations + 1). \code{set.seed} governs them.}
  \item{size}{About how many rows, or groups, to put together.}
  \item{target}{\code{"nominal"} for classes that are coded as numbers, or \code{"ordinal"}.}
  \item{nominal}{\code{"indicators"} tests each level of a factor of more than two.}
  \item{nan_policy, threads}{As for \code{\link{miScores}}.}
}
\value{
The tests give a data frame with a row for each \code{feature}: the information \code{mi} in nats,
\code{p}, \code{p_fwer} (adjusted for the chance of any false positive) and \code{q} (adjusted for the
false discovery rate). \code{tau_test} adds \code{tau}, and the count \code{n} of rows or groups.
\code{matched_batches} gives a whole number for each row.
}
\examples{
tau_test(mtcars[c("hp", "qsec", "drat")], mtcars$mpg, covariates = mtcars["wt"])
}
