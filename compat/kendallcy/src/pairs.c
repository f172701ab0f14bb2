/* Factors of Kendall pairs that hold only their ranks, through ALTREP.
 *
 *   data1   list(ranks, layout, drops_ties)   the ranks count from 0, with -1 where missing
 *   layout  list(bounds, offsets, batch)      batch i has the stored rows from bounds[i] and the pairs
 *                                             from offsets[i]; `batch` is that of each original row;
 *                                             the attribute "columns" counts those made together
 *   data2   the pairs, once R has asked for a pointer to them; else NULL
 */
#include <limits.h>
#include <string.h>

#include "kendallcy.h"
#include <R_ext/Altrep.h>
#include <R_ext/Rdynload.h>

enum { LESS = 1, GREATER, TIED };
enum { PIECE = 1024 };

/* A table of no more values is stored as ordinary factors, which open without this package. */
static const double MOST_WRITTEN = 5e7;

static R_altrep_class_t pairs_class;

static R_xlen_t count_pairs(SEXP state) {
    SEXP offsets = VECTOR_ELT(VECTOR_ELT(state, LAYOUT), OFFSETS);
    return (R_xlen_t)REAL(offsets)[XLENGTH(offsets) - 1];
}

static void write_pairs(SEXP state, R_xlen_t first, R_xlen_t count, int *out) {
    SEXP layout = VECTOR_ELT(state, LAYOUT);
    const int *bounds = INTEGER(VECTOR_ELT(layout, BOUNDS));
    const double *offsets = REAL(VECTOR_ELT(layout, OFFSETS));
    int tie = LOGICAL(VECTOR_ELT(state, DROPS_TIES))[0] ? NA_INTEGER : TIED;
    R_xlen_t batch = 0, beyond = XLENGTH(VECTOR_ELT(layout, BOUNDS)) - 1;
    while (beyond - batch > 1) {
        R_xlen_t middle = (batch + beyond) / 2;
        if (offsets[middle] <= (double)first) batch = middle;
        else beyond = middle;
    }
    for (R_xlen_t done = 0; done < count;) {
        while (offsets[batch + 1] <= (double)(first + done)) batch++;
        const int *ranks = INTEGER(VECTOR_ELT(state, RANKS)) + bounds[batch];
        R_xlen_t partners = bounds[batch + 1] - bounds[batch] - 1, place = first + done - (R_xlen_t)offsets[batch];
        R_xlen_t a = place / partners;
        for (R_xlen_t b = place % partners; b < partners && done < count; b++) {
            int own = ranks[a], other = ranks[b + (b >= a)];
            out[done++] = own < 0 || other < 0 ? NA_INTEGER : own < other ? LESS : own > other ? GREATER : tie;
        }
    }
}

/* R asks for a writable pointer even to read, so only the pairs themselves tell if it wrote. */
static int is_untouched(SEXP x) {
    SEXP written = R_altrep_data2(x);
    int piece[PIECE];
    for (R_xlen_t first = 0; written != R_NilValue && first < XLENGTH(written); first += PIECE) {
        R_xlen_t count = XLENGTH(written) - first < PIECE ? XLENGTH(written) - first : PIECE;
        write_pairs(R_altrep_data1(x), first, count, piece);
        if (memcmp(piece, INTEGER(written) + first, (size_t)count * sizeof *piece)) return 0;
    }
    return 1;
}

static R_xlen_t pairs_length(SEXP x) { return count_pairs(R_altrep_data1(x)); }

static const void *pairs_pointer_or_null(SEXP x) {
    return R_altrep_data2(x) == R_NilValue ? NULL : INTEGER(R_altrep_data2(x));
}

static void *pairs_pointer(SEXP x, Rboolean is_writable) {
    if (R_altrep_data2(x) == R_NilValue) {
        R_xlen_t count = pairs_length(x);
        if (count > INT_MAX)
            Rf_error("Writing out %.0f pairs is refused. Pass the lazy value itself to the scorers.", (double)count);
        PROTECT(x);
        SEXP written = PROTECT(Rf_allocVector(INTSXP, count));
        write_pairs(R_altrep_data1(x), 0, count, INTEGER(written));
        R_set_altrep_data2(x, written);
        UNPROTECT(2);
    }
    return INTEGER(R_altrep_data2(x));
}

static R_xlen_t pairs_region(SEXP x, R_xlen_t first, R_xlen_t count, int *out) {
    const int *written = pairs_pointer_or_null(x);
    if (count > pairs_length(x) - first) count = pairs_length(x) - first;
    if (count <= 0) return 0;
    if (written) memcpy(out, written + first, (size_t)count * sizeof *out);
    else write_pairs(R_altrep_data1(x), first, count, out);
    return count;
}

static int pairs_element(SEXP x, R_xlen_t place) {
    int state = NA_INTEGER;
    pairs_region(x, place, 1, &state);
    return state;
}

/* NULL leaves these two to R, which then copies or stores the pairs. */
static SEXP pairs_copy(SEXP x, Rboolean is_deep) {
    return is_untouched(x) ? R_new_altrep(pairs_class, R_altrep_data1(x), R_NilValue) : NULL;
}

static int is_stored_whole(SEXP x) {
    SEXP columns = Rf_getAttrib(VECTOR_ELT(R_altrep_data1(x), LAYOUT), Rf_install("columns"));
    double values = (double)pairs_length(x) * (columns == R_NilValue ? 1 : Rf_asReal(columns));
    return values <= MOST_WRITTEN && !Rf_inherits(x, "kendall_lazy");
}

static SEXP pairs_stored(SEXP x) {
    if (is_stored_whole(x) || !is_untouched(x)) return NULL;
    SEXP stored = PROTECT(Rf_allocVector(VECSXP, 2));
    SET_VECTOR_ELT(stored, 0, Rf_ScalarInteger(2)); /* The format. */
    SET_VECTOR_ELT(stored, 1, R_altrep_data1(x));
    UNPROTECT(1);
    return stored;
}

static int is_list(SEXP x, R_xlen_t length) { return TYPEOF(x) == VECSXP && XLENGTH(x) == length; }

static int is_sound(SEXP state) {
    if (!is_list(state, FIELDS) || !is_list(VECTOR_ELT(state, LAYOUT), 3)) return 0;
    SEXP ranks = VECTOR_ELT(state, RANKS), drops_ties = VECTOR_ELT(state, DROPS_TIES);
    SEXP layout = VECTOR_ELT(state, LAYOUT), bounds = VECTOR_ELT(layout, BOUNDS), offsets = VECTOR_ELT(layout, OFFSETS);
    if (TYPEOF(ranks) != INTSXP || TYPEOF(bounds) != INTSXP || TYPEOF(offsets) != REALSXP ||
        TYPEOF(drops_ties) != LGLSXP || XLENGTH(drops_ties) != 1 || XLENGTH(bounds) < 2 ||
        XLENGTH(offsets) != XLENGTH(bounds) || INTEGER(bounds)[0] || REAL(offsets)[0])
        return 0;
    for (R_xlen_t i = 1; i < XLENGTH(bounds); i++) {
        double size = (double)INTEGER(bounds)[i] - INTEGER(bounds)[i - 1];
        if (size < 1 || REAL(offsets)[i] != REAL(offsets)[i - 1] + size * (size - 1)) return 0;
    }
    return INTEGER(bounds)[XLENGTH(bounds) - 1] == XLENGTH(ranks) &&
           REAL(offsets)[XLENGTH(offsets) - 1] <= (double)R_XLEN_T_MAX;
}

static SEXP pairs_restored(SEXP class, SEXP stored) {
    if (is_list(stored, 2) && Rf_asInteger(VECTOR_ELT(stored, 0)) > 2)
        Rf_error("These stored Kendall pairs have a newer format. Upgrade kendallcy.");
    if (!is_list(stored, 2) || !is_sound(VECTOR_ELT(stored, 1)))
        Rf_error("These stored Kendall pairs are damaged. Transform the data again.");
    return R_new_altrep(pairs_class, VECTOR_ELT(stored, 1), R_NilValue);
}

/* The states of columns whose ranks lie end to end in raw bytes. */
static SEXP new_states(SEXP ranks, SEXP layout, SEXP drops_ties) {
    R_xlen_t count = XLENGTH(drops_ties), size = count ? XLENGTH(ranks) / count : 0;
    SEXP states = PROTECT(Rf_allocVector(VECSXP, count));
    for (R_xlen_t i = 0; i < count; i++) {
        SEXP state = SET_VECTOR_ELT(states, i, Rf_allocVector(VECSXP, FIELDS));
        SEXP own = SET_VECTOR_ELT(state, RANKS, Rf_allocVector(INTSXP, size / (R_xlen_t)sizeof(int)));
        memcpy(INTEGER(own), RAW(ranks) + i * size, (size_t)XLENGTH(own) * sizeof(int));
        SET_VECTOR_ELT(state, LAYOUT, layout);
        SET_VECTOR_ELT(state, DROPS_TIES, Rf_ScalarLogical(RAW(drops_ties)[i] != 0));
    }
    UNPROTECT(1);
    return states;
}

/* A factor for each of a list of states. */
static SEXP pair_factors(SEXP states, SEXP levels, SEXP class) {
    SEXP columns = PROTECT(Rf_allocVector(VECSXP, XLENGTH(states)));
    for (R_xlen_t i = 0; i < XLENGTH(states); i++) {
        if (!is_sound(VECTOR_ELT(states, i))) Rf_error("There are more pairs than a vector of R can hold.");
        SEXP column = SET_VECTOR_ELT(columns, i, R_new_altrep(pairs_class, VECTOR_ELT(states, i), R_NilValue));
        Rf_setAttrib(column, R_LevelsSymbol, levels);
        Rf_setAttrib(column, R_ClassSymbol, class);
    }
    UNPROTECT(1);
    return columns;
}

/* The state of each column that still stands for the pairs of its ranks, and NULL for the others. */
static SEXP pair_states(SEXP columns, SEXP levels) {
    SEXP states = PROTECT(Rf_allocVector(VECSXP, XLENGTH(columns)));
    for (R_xlen_t i = 0; i < XLENGTH(columns); i++) {
        SEXP column = VECTOR_ELT(columns, i);
        if (ALTREP(column) && R_altrep_inherits(column, pairs_class) && Rf_isFactor(column) &&
            R_compute_identical(Rf_getAttrib(column, R_LevelsSymbol), levels, 0) && is_untouched(column))
            SET_VECTOR_ELT(states, i, R_altrep_data1(column));
    }
    UNPROTECT(1);
    return states;
}

static const R_CallMethodDef CALLS[] = {
    {"describe_table", (DL_FUNC)describe_table, 7},
    {"new_states", (DL_FUNC)new_states, 3},
    {"pair_factors", (DL_FUNC)pair_factors, 3},
    {"pair_states", (DL_FUNC)pair_states, 2},
    {NULL, NULL, 0},
};

void R_init_kendallcy(DllInfo *library) {
    pairs_class = R_make_altinteger_class("kendall_pairs", "kendallcy", library);
    R_set_altrep_Length_method(pairs_class, pairs_length);
    R_set_altrep_Duplicate_method(pairs_class, pairs_copy);
    R_set_altrep_Serialized_state_method(pairs_class, pairs_stored);
    R_set_altrep_Unserialize_method(pairs_class, pairs_restored);
    R_set_altvec_Dataptr_method(pairs_class, pairs_pointer);
    R_set_altvec_Dataptr_or_null_method(pairs_class, pairs_pointer_or_null);
    R_set_altinteger_Elt_method(pairs_class, pairs_element);
    R_set_altinteger_Get_region_method(pairs_class, pairs_region);
    R_registerRoutines(library, NULL, CALLS, NULL, NULL);
    R_useDynamicSymbols(library, FALSE);
}
