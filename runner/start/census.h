/* What each channel of a log holds, and how well a database describes that. */
#ifndef CF_RUNNER_START_CENSUS_H
#define CF_RUNNER_START_CENSUS_H

#include "bus/database/database.h"
#include "bus/frame.h"

typedef struct {
    uint32_t id;
    uint8_t flags; /* CF_FRAME_EXTENDED or 0 */
    uint64_t frames;
    uint64_t by_length[CF_FD_MAX_LENGTH + 1]; /* its data frames */
} cf_census_entry;

typedef struct {
    const char *name;
    cf_census_entry **entries; /* by identifier */
    size_t count;
    uint64_t frames;
    bool has_fd;
} cf_census_channel;

typedef struct {
    cf_census_channel *channels;
    size_t count;
} cf_census;

/* All that it points to belongs to `arena`. */
cf_status cf_census_take(cf_census *self, const char *path, cf_arena *arena, cf_diag *diag);

typedef struct {
    const cf_message **messages; /* by entry; NULL for an identifier that it does not declare */
    size_t identifiers;          /* that it declares */
    uint64_t frames;             /* of those */
    uint64_t wrong_length;       /* of those frames */
} cf_census_fit;

cf_census_fit cf_census_compare(const cf_census_channel *channel, const cf_database *database,
                                cf_arena *arena);
uint64_t cf_census_wrong_length(const cf_census_entry *entry, const cf_message *message);

#endif
