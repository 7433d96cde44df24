/* "did you mean" for misspelt names. */
#ifndef CF_BASE_SUGGEST_H
#define CF_BASE_SUGGEST_H

#include <stddef.h>

/* Start it as {.typed = name}, then offer each candidate. */
typedef struct {
    const char *typed;
    const char *best; /* NULL while none is close */
    size_t distance;
    char text[160];
} cf_suggestion;

void cf_suggestion_offer(cf_suggestion *self, const char *candidate);

/* "did you mean 'X'?", or else `otherwise`. It lasts as long as `self`. */
const char *cf_suggestion_text(cf_suggestion *self, const char *otherwise);

#endif
