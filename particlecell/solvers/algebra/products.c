/* Rows of left^T matrix right, where `left` and `right` have few entries in a row. `products.py` defines INT. */
#include <stddef.h>
#include <stdint.h>

typedef struct {
    double *value;
    const INT *column, *start;
} Rows;

/* A rank's rows of one of PETSc's matrices. Its own columns are numbered from `first`, and the others by `numbers`. */
typedef struct {
    Rows own, other;
    int64_t first;
    const int64_t *numbers;
} Shared;

typedef struct {
    Rows left; /* transposed */
    Rows right;
    Shared matrix, total;
    double *row; /* of the product, with all its zeros */
} Product;

static inline void add_to_row(const Rows *part, int64_t i, double factor, int64_t first, const int64_t *numbers,
                              const Rows *right, double *restrict row) {
    for (INT e = part->start[i]; e < part->start[i + 1]; ++e) {
        if (part->value[e] == 0) continue; /* a form over one region has the whole mesh's pattern */
        int64_t j = numbers ? numbers[part->column[e]] : first + part->column[e];
        for (INT r = right->start[j]; r < right->start[j + 1]; ++r) row[right->column[r]] += factor * part->value[e] * right->value[r];
    }
}

void find_row(const Product *p, int64_t number) {
    const Shared *matrix = &p->matrix;
    for (INT e = p->left.start[number]; e < p->left.start[number + 1]; ++e) {
        add_to_row(&matrix->own, p->left.column[e], p->left.value[e], matrix->first, NULL, &p->right, p->row);
        if (matrix->other.start)
            add_to_row(&matrix->other, p->left.column[e], p->left.value[e], 0, matrix->numbers, &p->right, p->row);
    }
}

/* Add the first `count` rows to the total's, which leaves `row` at zero. */
void add_rows(const Product *p, int64_t count) {
    const Rows own = p->total.own, other = p->total.other;
    for (int64_t i = 0; i < count; ++i) {
        if (p->left.start[i] == p->left.start[i + 1]) continue;
        find_row(p, i);
        for (INT e = own.start[i]; e < own.start[i + 1]; ++e) {
            double *found = p->row + p->total.first + own.column[e];
            own.value[e] += *found, *found = 0;
        }
        if (other.start)
            for (INT e = other.start[i]; e < other.start[i + 1]; ++e) {
                double *found = p->row + p->total.numbers[other.column[e]];
                other.value[e] += *found, *found = 0;
            }
    }
}
