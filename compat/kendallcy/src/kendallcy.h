#define R_NO_REMAP
#include <R.h>
#include <Rinternals.h>

/* The fields of a state and of its layout, which pairs.c describes. */
enum { RANKS, LAYOUT, DROPS_TIES, FIELDS };
enum { BOUNDS, OFFSETS, BATCH };

SEXP describe_table(SEXP columns, SEXP states, SEXP layout, SEXP batch, SEXP names, SEXP rows, SEXP flags);
