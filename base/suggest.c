#include "base/suggest.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum { MAX_NAME = 96 };

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Edits between the names, whatever their case. Swapping two neighbours is one edit. */
static size_t distance(const char *a, size_t a_size, const char *b, size_t b_size)
{
    size_t rows[3][MAX_NAME + 1] = {{0}};
    for (size_t j = 0; j <= b_size; j++)
        rows[0][j] = j;
    for (size_t i = 1; i <= a_size; i++) {
        size_t *row = rows[i % 3];
        const size_t *above = rows[(i - 1) % 3];
        row[0] = i;
        for (size_t j = 1; j <= b_size; j++) {
            const int differs =
                tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
            row[j] = least(least(above[j], row[j - 1]) + 1, above[j - 1] + (size_t)differs);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                row[j] = least(row[j], rows[(i - 2) % 3][j - 2] + 1);
        }
    }
    return rows[a_size % 3][b_size];
}

void cf_suggestion_offer(cf_suggestion *self, const char *candidate)
{
    const size_t typed_size = strnlen(self->typed, MAX_NAME + 1);
    const size_t size = strnlen(candidate, MAX_NAME + 1);
    const size_t allowed = typed_size < 2 ? 0 : least(1 + typed_size / 5, 4);
    if (typed_size > MAX_NAME || size > MAX_NAME || size > typed_size + allowed ||
        typed_size > size + allowed)
        return;
    const size_t edits = distance(self->typed, typed_size, candidate, size);
    if (edits <= allowed && (!self->best || edits < self->distance)) {
        self->best = candidate;
        self->distance = edits;
    }
}

const char *cf_suggestion_text(cf_suggestion *self, const char *otherwise)
{
    if (!self->best)
        return otherwise;
    snprintf(self->text, sizeof self->text, "did you mean '%s'?", self->best);
    return self->text;
}
