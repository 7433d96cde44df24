/* The search itself: libFuzzer chooses which sequence to change, and canflow changes it. */
#ifndef CF_RUNNER_HUNT_SEARCH_H
#define CF_RUNNER_HUNT_SEARCH_H

#include "runner/hunt/board.h"
#include "runner/hunt/mutate.h"

/* Makes libFuzzer into a shared object in the cache, as it is only shipped as an archive. */
cf_status cf_search_build_engine(const char **path, cf_arena *arena, cf_diag *diag);

bool cf_board_is_over(const cf_board *board);
/* The first of the latest trial's symptoms that is no finding yet, or NULL. */
const cf_symptom *cf_board_find_news(const cf_board *board);

/* Runs trials until one has news or spoils the process, or the hunt is over. Its status is CF_OK
 * then. It goes on from what the board has. */
_Noreturn void cf_search_run(cf_board *board, const cf_build *build, cf_mutator *mutator);

#endif
