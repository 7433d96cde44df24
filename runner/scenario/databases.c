#include "runner/scenario/databases.h"

#include <fnmatch.h>
#include <string.h>

#include "bus/database/database.h"

struct cf_loaded_database {
    cf_database database;
    size_t bus;
    struct cf_loaded_database *next;
};

static void add_message(cf_loader *self, const cf_message *message, size_t bus)
{
    const cf_topic *twin =
        cf_index_get(&self->topic_keys, cf_topic_key(bus, message->id, message->flags));
    /* The database has warned of its own twins. */
    if (twin && twin->message.place.file == message->place.file &&
        twin->message.cluster == message->cluster)
        return;
    if (twin) {
        cf_diag_add(self->diag, CF_ERROR, message->place,
                    "'%s' has the identifier of '%s' (%s:%zu), on the same bus; keep one%s",
                    message->name, twin->message.name, twin->message.place.file,
                    twin->message.place.line,
                    message->cluster ? ", or give the bus a 'cluster'" : "");
        return;
    }
    cf_topic *topic = CF_ARENA_NEW(self->arena, cf_topic, 1);
    *topic = (cf_topic){
        .message = *message, .bus = bus, .is_from_database = true, .has_default_label = true};
    cf_loader_add_topic(self, topic);
}

/* Of a bus's several files, those that name no clusters need not have the chosen one. */
static bool choose_cluster(cf_loader *self, cf_database *database, const cf_yaml *file,
                           const cf_yaml *cluster, bool is_only_file, size_t bus)
{
    if (cluster && (is_only_file || database->clusters.count)) {
        const char *name = cf_load_text(self, cluster);
        return name &&
               cf_database_select(database, name, cluster->place, self->arena, self->diag) == CF_OK;
    }
    const char *namesake = cf_database_find_cluster(database, self->network->buses[bus].name);
    if (!namesake && database->clusters.count > 1)
        cf_diag_warn(self->diag, file->place,
                     "this puts the messages of %s on one bus; choose one with 'cluster'",
                     cf_database_list_clusters(database, self->arena));
    return cf_database_select(database, namesake, file->place, self->arena, self->diag) == CF_OK;
}

static bool load_database(cf_loader *self, const cf_yaml *file, const cf_yaml *cluster,
                          bool is_only_file, size_t bus)
{
    const char *path = cf_load_path(self, file);
    struct cf_loaded_database *loaded = CF_ARENA_NEW(self->arena, struct cf_loaded_database, 1);
    cf_database *database = &loaded->database;
    if (!path || cf_database_load(database, path, self->arena, self->diag) != CF_OK ||
        !choose_cluster(self, database, file, cluster, is_only_file, bus))
        return false;
    if (self->network->topic_count + database->message_count > CF_MAX_TOPICS)
        return cf_load_error(self, file, "this makes over %d messages; split the scenario",
                             CF_MAX_TOPICS);
    for (size_t i = 0; i < database->message_count; i++)
        add_message(self, &database->messages[i], bus);
    loaded->bus = bus;
    loaded->next = self->databases;
    self->databases = loaded;
    return true;
}

void cf_load_databases(cf_loader *self, const cf_yaml *node, size_t bus)
{
    const cf_items files = cf_load_list(self, cf_yaml_get(node, "dbc"));
    const cf_yaml *cluster = cf_yaml_get(node, "cluster");
    if (cluster && !files.count)
        cf_load_error(self, cluster, "a cluster is a part of a database; add 'dbc'");
    for (size_t i = 0; i < files.count; i++)
        self->lacks_topics |= !load_database(self, files.items[i], cluster, files.count == 1, bus);
}

static bool matches(const char *pattern, const char *name)
{
    return !strcmp(pattern, name) || !fnmatch(pattern, name, 0);
}

static bool has_name(const cf_message *message, const char *pattern, bool of_signals)
{
    for (size_t i = 0; of_signals && i < message->signal_count; i++)
        if (matches(pattern, message->signals[i].name))
            return true;
    return !of_signals && matches(pattern, message->name);
}

static bool contains_name(const cf_message *message, const char *pattern, bool of_signals)
{
    for (size_t i = 0; i < message->contained_count; i++)
        if (has_name(&message->contained[i], pattern, of_signals))
            return true;
    return false;
}

/* Frames of a message that was left out would have the default label, or another message's. */
static bool report_dropped(cf_loader *self, cf_database *database, const cf_yaml *pattern,
                           bool of_signals)
{
    if (database->nameless_loss.line)
        cf_diag_add(self->diag, CF_ERROR, database->nameless_loss,
                    "a name is lost here, and a label rule may be meant for it; correct this, as "
                    "its warning says");
    database->nameless_loss.line = 0;
    for (size_t i = 0; i < database->dropped_count; i++) {
        const cf_message *message = &database->dropped[i];
        if (has_name(message, pattern->text, of_signals) ||
            contains_name(message, pattern->text, of_signals))
            return !cf_load_error(self, pattern,
                                  "'%s' should label '%s' (%s:%zu), which cannot be used; correct "
                                  "that, as its warning says",
                                  pattern->text, message->name, message->place.file,
                                  message->place.line);
    }
    return false;
}

bool cf_loader_label_unlisted(cf_loader *self, const cf_yaml *pattern, bool of_signals, size_t bus,
                              ifc_label_t label)
{
    bool has_matched = false;
    for (struct cf_loaded_database *at = self->databases; at; at = at->next)
        if (bus == CF_NOT_FOUND || at->bus == bus)
            has_matched |= report_dropped(self, &at->database, pattern, of_signals);
    for (size_t i = 0; i < self->network->topic_count; i++) {
        cf_topic *topic = self->topics[i];
        if ((bus == CF_NOT_FOUND || topic->bus == bus) &&
            contains_name(&topic->message, pattern->text, of_signals)) {
            topic->label = ifc_join(topic->label, label);
            has_matched = true;
        }
    }
    return has_matched;
}

void cf_loader_pad_messages(cf_loader *self)
{
    for (size_t i = 0; i < self->network->topic_count; i++) {
        cf_topic *topic = self->topics[i];
        cf_message *message = &topic->message;
        if (topic->is_from_database && message->flags & CF_FRAME_FD &&
            message->length <= CF_FD_MAX_LENGTH && !message->is_segmented &&
            !topic->carries_label && !topic->secoc)
            message->length = cf_frame_dlc_length(cf_frame_dlc(message->length));
    }
}
