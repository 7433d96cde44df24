/* Compiler flags as users write them, sorted by what they can do to a proof and to the cache. */
#ifndef CF_RUNNER_SCENARIO_CFLAGS_H
#define CF_RUNNER_SCENARIO_CFLAGS_H

#include "base/memory.h"
#include "base/process.h"

typedef enum {
    CF_CFLAG_MACRO,      /* -D and -U */
    CF_CFLAG_FOLDER,     /* -I and its kin */
    CF_CFLAG_FILE,       /* -include and -imacros */
    CF_CFLAG_DIALECT,    /* it says what the source means */
    CF_CFLAG_HARMLESS,   /* warnings, optimisation, and what canflow gives anyway */
    CF_CFLAG_UNPROVABLE, /* it changes the code in a way that the prover does not know */
    CF_CFLAG_REFUSED,    /* it may read or write files that the cache would not know of */
} cf_cflag_kind;

typedef struct {
    cf_cflag_kind kind;
    const char *name;
    const char *value; /* of the first three kinds, joined or the next word; else "" */
} cf_cflag;

/* Reads the flag at words[*at], and moves past it. One that lacks its value is refused. */
cf_cflag cf_cflag_next(const cf_argv *words, size_t *at);

/* Splits a command as a shell would, but expands nothing. */
void cf_cflags_split(const char *command, cf_argv *words, cf_arena *arena);

#endif
