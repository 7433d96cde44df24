/* A database of messages and signals, whatever the format of its file. */
#ifndef CF_BUS_DATABASE_DATABASE_H
#define CF_BUS_DATABASE_DATABASE_H

#include "base/memory.h"
#include "bus/message.h"

typedef struct {
    const char *ending; /* that files of its format have, such as "dbc" */
    /* In file order. Two may share a name. Of those with one identifier in a cluster, the first
     * counts. */
    const cf_message *messages;
    size_t message_count;
    cf_names nodes;
    cf_names clusters; /* the buses that it describes, if its format names them */

    /* What was left out or does not count, though frames may carry it, so that no label misses it
     * unnoticed. Only names, clusters and places count in these. */
    const cf_message *dropped;
    size_t dropped_count;
    cf_place nameless_loss; /* of the first loss whose names cannot be read; line 0 for none */
} cf_database;

/* The content tells the format. All that `self` points to belongs to `arena`. A message that
 * cannot be used is left out with a warning. */
cf_status cf_database_load(cf_database *self, const char *path, cf_arena *arena, cf_diag *diag);

/* The same for a file's bytes. `path` only names them. */
cf_status cf_database_parse(cf_database *self, const char *path, const void *bytes, size_t size,
                            cf_arena *arena, cf_diag *diag);

/* The cluster of this name, in any case, or NULL. */
const char *cf_database_find_cluster(const cf_database *self, const char *name);
/* "'A', 'B'" */
const char *cf_database_list_clusters(const cf_database *self, cf_arena *arena);
/* Keeps that cluster's messages and nodes alone, or all for NULL. An error speaks of `place`. */
cf_status cf_database_select(cf_database *self, const char *cluster, cf_place place,
                             cf_arena *arena, cf_diag *diag);

/* Whether it is what databases write where they do not know the node, such as XXX. */
bool cf_database_is_placeholder(const char *node);

#endif
