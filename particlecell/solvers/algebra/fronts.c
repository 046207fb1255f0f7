/* Multifrontal LU of a matrix whose pattern is symmetric and never changes. `fronts.py` says why, and calls this.

   A front is a dense matrix, stored by rows. Its first rows and columns are its pivots, and the others its border.
   Fronts come in the order of their pivots, each after all its children. */
#include <math.h>
#include <stdint.h>
#include <string.h>

#ifdef __AVX512F__
#define V 8 /* doubles in a vector register */
#else
#define V 4
#endif
#define STRIP (3 * V) /* columns of a tile, which has V rows and fills three quarters of the registers */
#define WIDE 48       /* unknowns in a border */

typedef int64_t whole;
typedef double four __attribute__((vector_size(32), aligned(8)));
typedef double vector __attribute__((vector_size(8 * V), aligned(8)));

typedef struct {
    whole count;
    whole eliminated;          /* all fronts, or all but the last, which is then only summed */
    const whole *first;        /* each front's first pivot, and then the number of unknowns */
    const whole *children;     /* how many each has */
    const whole *border_start; /* into `border` and `in_parent` */
    const whole *border;       /* the unknowns */
    const whole *in_parent;    /* their places in the parent's front */
    const whole *entry_start;  /* into `source` and `target` */
    const int32_t *source;     /* a place among the matrix's entries */
    const int32_t *target;     /* its place in the front */
    double *lower, *upper;     /* L and U, each in the order in which a solve reads it, so that memory streams */
    double *upper_end;
    double *panel;             /* one front's pivot rows, and then its pivot columns below them */
    whole *swapped;            /* for each pivot, the row of its front that it changed places with */
    whole *waiting;            /* a stack of the fronts whose borders are not yet added to their parents */
    double *stack, *work, *strips;
} Fronts;

/* The elimination tree, and how many entries each column of L has below the diagonal. */
void tree(whole n, const whole *start, const whole *column, whole *parent, whole *below, whole *seen) {
    for (whole i = 0; i < n; ++i) {
        parent[i] = -1, below[i] = 0, seen[i] = i;
        for (whole e = start[i]; e < start[i + 1]; ++e)
            for (whole j = column[e]; j < i && seen[j] != i; j = parent[j]) {
                if (parent[j] < 0) parent[j] = i;
                seen[j] = i, ++below[j];
            }
    }
}

/* New numbers that make each subtree a run, and change no fill. */
void postorder(whole n, const whole *parent, whole *size, whole *number) {
    for (whole i = 0; i < n; ++i) size[i] = 1;
    for (whole i = 0; i < n; ++i)
        if (parent[i] >= 0) size[parent[i]] += size[i];
    for (whole i = n - 1, last = n - 1; i >= 0; --i) {
        whole *next = parent[i] < 0 ? &last : &size[parent[i]]; /* a numbered node's `size` is its next free number */
        number[i] = *next, *next -= size[i], size[i] = number[i] - 1;
    }
}

/* Give each unknown a front. It joins its last child's while that adds few zeros. */
void gather(whole n, const whole *parent, const whole *below, whole most_pivots, whole *front) {
    for (whole i = 1, pivots = 1, zeros = 0; i < n; ++i) {
        whole more = zeros + pivots * (below[i] + 1 - below[i - 1]);
        int joins = parent[i - 1] == i && pivots < most_pivots && 8 * more <= (pivots + 1) * (below[i] + pivots) + 128;
        front[i] = front[i - 1] + !joins, pivots = joins ? pivots + 1 : 1, zeros = joins ? more : 0;
    }
}

/* Each front's border, in rising order. `next` starts as `border_start`, and `seen` as -1. */
void borders(whole n, const whole *start, const whole *column, const whole *front, const whole *parent_front,
             whole *next, whole *seen, whole *border) {
    for (whole i = 0; i < n; ++i)
        for (whole e = start[i]; e < start[i + 1]; ++e)
            for (whole f = front[column[e]]; f < front[i] && seen[f] != i; f = parent_front[f])
                seen[f] = i, border[next[f]++] = i;
}

/* Sort the matrix's entries by front, and find their places there and those of each border in its parent's front.
   `number` is each unknown's turn. `entry_start` has two more places than there are fronts, all zero. */
void place(whole n, whole count, const whole *start, const whole *column, const whole *number, const whole *front,
           const whole *first, const whole *border_start, const whole *border, const whole *children,
           whole *entry_start, int32_t *source, int32_t *target, int32_t *row_of, whole *in_parent, whole *at, whole *waiting) {
#define HOME front[number[i] < number[column[e]] ? number[i] : number[column[e]]]
    for (whole i = 0; i < n; ++i)
        for (whole e = start[i]; e < start[i + 1]; ++e) ++entry_start[HOME + 2];
    for (whole f = 0; f < count; ++f) entry_start[f + 2] += entry_start[f + 1];
    for (whole i = 0; i < n; ++i)
        for (whole e = start[i]; e < start[i + 1]; ++e) {
            whole slot = entry_start[HOME + 1]++;
            source[slot] = e, row_of[slot] = number[i], target[slot] = number[column[e]];
        }
    for (whole f = 0; f < count; ++f) {
        whole m = 0;
        for (whole i = first[f]; i < first[f + 1]; ++i) at[i] = m++;
        for (whole i = border_start[f]; i < border_start[f + 1]; ++i) at[border[i]] = m++;
        for (whole e = entry_start[f]; e < entry_start[f + 1]; ++e) target[e] = at[row_of[e]] * m + at[target[e]];
        for (whole c = 0; c < children[f]; ++c) {
            whole child = *--waiting;
            for (whole i = border_start[child]; i < border_start[child + 1]; ++i) in_parent[i] = at[border[i]];
        }
        if (border_start[f + 1] > border_start[f]) *waiting++ = f;
    }
}

static inline void subtract(whole n, double *restrict from, double factor, const double *restrict values) {
    whole j = 0;
    for (; j + 4 <= n; j += 4) *(four *)(from + j) -= factor * *(const four *)(values + j);
    for (; j < n; ++j) from[j] -= factor * values[j];
}

static inline double dot(whole n, const double *a, const double *b) {
    four sums = {0};
    whole j = 0;
    for (; j + 4 <= n; j += 4) sums += *(const four *)(a + j) * *(const four *)(b + j);
    double sum = sums[0] + sums[1] + sums[2] + sums[3];
    for (; j < n; ++j) sum += a[j] * b[j];
    return sum;
}

/* Subtract `count` rows that lie `apart`, each times one of `factors`, which lie `step` apart. */
static inline void subtract_rows(whole n, double *restrict from, whole count, const double *factors, whole step,
                                 const double *rows, whole apart) {
    whole j = 0;
    for (; j + 4 * V <= n; j += 4 * V) {
        vector *to = (vector *)(from + j), a = to[0], b = to[1], c = to[2], d = to[3];
        for (whole q = 0; q < count; ++q) {
            const vector *row = (const vector *)(rows + q * apart + j);
            double factor = factors[q * step];
            a -= factor * row[0], b -= factor * row[1], c -= factor * row[2], d -= factor * row[3];
        }
        to[0] = a, to[1] = b, to[2] = c, to[3] = d;
    }
    for (; j < n; j += V) { /* it may read past the rows' ends */
        vector sum = {0};
        for (whole q = 0; q < count; ++q) sum += factors[q * step] * *(const vector *)(rows + q * apart + j);
        if (j + V <= n) *(vector *)(from + j) -= sum;
        else for (whole c = 0; c < n - j; ++c) from[j + c] -= sum[c];
    }
}

/* Add what a child has left to its parent's front. Neighbouring places come in runs, which are added as vectors. */
static void add_child(whole size, const double *left, const whole *place, whole m, double *front) {
    int32_t ends[size], runs = 0;
    for (whole j = 1; j <= size; ++j) ends[runs] = j, runs += j == size || place[j] != place[j - 1] + 1;
    for (whole i = 0; i < size; ++i, left += size) {
        double *row = front + place[i] * m;
        if (8 * runs > size) for (whole j = 0; j < size; ++j) row[place[j]] += left[j];
        else for (whole r = 0, j = 0; r < runs; j = ends[r++]) subtract(ends[r] - j, row + place[j], -1, left + j);
    }
}

/* Rows change places only among the k pivots. The diagonal ends up holding their reciprocals. */
static void pivot_rows(whole k, whole m, double *rows, whole *swapped) {
    for (whole p = 0; p < k; ++p) {
        whole best = p;
        for (whole i = p + 1; i < k; ++i)
            if (fabs(rows[i * m + p]) > 10 * fabs(rows[best * m + p])) best = i;
        double *row = rows + p * m, *other = rows + (swapped[p] = best) * m;
        for (whole j = 0; j < m && best != p; ++j) {
            double held = row[j];
            row[j] = other[j], other[j] = held;
        }
        row[p] = 1 / row[p];
        for (whole i = p + 1; i < k; ++i) subtract(k - p - 1, rows + i * m + p + 1, rows[i * m + p] *= row[p], row + p + 1);
        subtract_rows(m - k, row + k, p, row, 1, rows + k, m);
    }
}

/* to = from - columns^T rows, in `height` rows of `across` vectors. Each array's rows lie its own step apart. */
static inline __attribute__((always_inline)) void tile(int across, whole height, whole k, const double *columns,
    whole columns_step, const double *rows, whole rows_step, const double *from, whole m, double *to, whole b) {
    vector sums[V][3];
#pragma GCC unroll 8
    for (int r = 0; r < V; ++r) sums[r][0] = sums[r][1] = sums[r][2] = (vector){0};
    for (whole p = 0; p < k; ++p, columns += columns_step, rows += rows_step) {
        if (p < 3 * V) __builtin_prefetch(from + p % V * m + p / V * V + STRIP);
#pragma GCC unroll 8
        for (int r = 0; r < V; ++r)
#pragma GCC unroll 3
            for (int c = 0; c < across; ++c) sums[r][c] += columns[r] * ((const vector *)rows)[c];
    }
#pragma GCC unroll 8
    for (int r = 0; r < V; ++r)
#pragma GCC unroll 3
        for (int c = 0; c < across; ++c)
            if (r < height) ((vector *)(to + r * b))[c] = ((const vector *)(from + r * m))[c] - sums[r][c];
}

/* result = corner - columns^T rows, all b by b. `result` may lie over the front if that has V pivots or more.

   BLAS would need a call and a copy for each front, and most fronts are small. A tile reads and writes whole vectors,
   so the last of a row spills into the next row. It is taken first, and the others then write over what it spilled. */
static void complement(whole k, whole b, const double *columns, const double *rows, const double *corner, double *result,
                       double *strips) {
    whole m = k + b, last = (b - 1) / STRIP * STRIP, rows_step = m, apart = 1;
    if (b >= WIDE) { /* a copy in the order in which the tiles read it, on whole lines of the cache */
        strips += -(uintptr_t)strips / sizeof(double) % 8;
        for (whole p = 0; p < k; ++p)
            for (whole j = 0; j < b; j += STRIP) memcpy(strips + j * k + p * STRIP, rows + p * m + j, sizeof(double[STRIP]));
        rows = strips, rows_step = STRIP, apart = k;
    }
    for (whole i = 0; i < b; i += V) {
#define TILE(across, j) \
    tile(across, b - i, k, columns + i, b, rows + j * apart, rows_step, corner + i * m + j, m, result + i * b + j, b)
        if (b - last > 2 * V) TILE(3, last);
        else if (b - last > V) TILE(2, last);
        else TILE(1, last);
        for (whole j = 0; j < last; j += STRIP) TILE(3, j);
    }
}

void factorise(const Fronts *s, const double *entries) {
    double *top = s->stack, *lower = s->lower, *upper = s->upper_end;
    for (whole f = 0, waiting = 0; f < s->count; ++f) {
        whole k = s->first[f + 1] - s->first[f], b = s->border_start[f + 1] - s->border_start[f], m = k + b;
        double *front = s->work;
        if (k >= V && s->children[f] == 1 && s->border_start[f] - s->border_start[f - 1] == m) {
            front = top -= m * m, --waiting; /* it is what its one child has left */
        } else {
            memset(front, 0, m * m * sizeof(double));
            for (whole c = 0; c < s->children[f]; ++c) {
                whole child = s->waiting[--waiting], size = s->border_start[child + 1] - s->border_start[child];
                add_child(size, top -= size * size, s->in_parent + s->border_start[child], m, front);
            }
        }
        for (whole e = s->entry_start[f]; e < s->entry_start[f + 1]; ++e) front[s->target[e]] += entries[s->source[e]];
        double *rows = s->panel, *columns = rows + k * m;
        memcpy(rows, front, k * m * sizeof(double));
        if (f == s->eliminated) return;
        pivot_rows(k, m, rows, s->swapped + s->first[f]);
        for (whole p = 0; p < k; ++p) {
            double *column = columns + p * b;
            for (whole i = 0; i < b; ++i) column[i] = front[(k + i) * m + p];
            subtract_rows(b, column, p, rows + p, m, columns, b);
            double reciprocal = rows[p * m + p];
#pragma omp simd
            for (whole i = 0; i < b; ++i) column[i] *= reciprocal;
            memcpy(lower, rows + p * m, p * sizeof(double));
            memcpy(lower + p, column, b * sizeof(double));
            lower += p + b, upper -= m - p;
            memcpy(upper, rows + p * m + p, (m - p) * sizeof(double));
        }
        complement(k, b, columns, rows + k, front + k * m + k, top, s->strips);
        if (b) top += b * b, s->waiting[waiting++] = f;
    }
}

/* Solve with L, in place. */
void forward(const Fronts *s, double *x) {
    double *work = s->work;
    const double *lower = s->lower;
    for (whole f = 0; f < s->eliminated; ++f) {
        whole k = s->first[f + 1] - s->first[f], b = s->border_start[f + 1] - s->border_start[f];
        const whole *swapped = s->swapped + s->first[f], *border = s->border + s->border_start[f];
        double *own = x + s->first[f];
        memset(work, 0, b * sizeof(double));
        for (whole p = 0; p < k; ++p) {
            double value = own[swapped[p]];
            own[swapped[p]] = own[p];
            own[p] = value - dot(p, lower, own);
            subtract(b, work, own[p], lower + p);
            lower += p + b;
        }
        for (whole i = 0; i < b; ++i) x[border[i]] += work[i];
    }
}

/* Solve with U, in place. */
void backward(const Fronts *s, double *x) {
    double *work = s->work;
    const double *upper = s->upper;
    for (whole f = s->eliminated - 1; f >= 0; --f) {
        whole k = s->first[f + 1] - s->first[f], b = s->border_start[f + 1] - s->border_start[f], m = k + b;
        double *own = x + s->first[f];
        for (whole i = 0; i < b; ++i) work[k + i] = x[s->border[s->border_start[f] + i]];
        for (whole p = k - 1; p >= 0; upper += m - p--)
            work[p] = own[p] = (own[p] - dot(m - p - 1, upper + 1, work + p + 1)) * upper[0];
    }
}
