/* `releases` */
#include "runner/scenario/loader.h"

#include <string.h>

#include "bus/signal.h"
#include "runner/scenario/conditions.h"

static bool lets_out(const cf_release *release, const cf_signal *signal)
{
    for (size_t i = 0; i < release->signal_count; i++)
        if (release->signals[i] == signal)
            return true;
    return false;
}

/* A signal of `message` by another name that has some of the same bits, or NULL. */
static const cf_signal *find_overlap(const cf_signal *signal, const cf_message *message,
                                     const cf_release *release)
{
    uint8_t bits[CF_FD_MAX_LENGTH] = {0};
    cf_signal_set_raw(signal, bits, UINT64_MAX);
    for (const cf_signal *other = message->signals;
         other < message->signals + message->signal_count; other++) {
        const bool is_alternative = signal->multiplexer && other->multiplexer;
        if (strcmp(other->name, signal->name) != 0 && !is_alternative &&
            !lets_out(release, other) && cf_signal_get_raw(other, bits))
            return other;
    }
    return NULL;
}

/* A release is of bits, so it also lets out whatever else lies in them. */
static void warn_of_overlaps(cf_loader *self, const cf_yaml *node, const cf_release *release,
                             const cf_signal *signal)
{
    const cf_ecu_spec *ecu = &self->ecus[release->ecu];
    const cf_topic *holder = release->topic;
    const cf_signal *other = find_overlap(signal, &holder->message, release);
    for (size_t i = 0; i < ecu->forward_count && !other; i++) {
        holder = ecu->forwards[i].reply ? NULL : ecu->forwards[i].from;
        if (holder && ecu->forwards[i].to == release->topic && !ecu->forwards[i].route_count)
            other = find_overlap(signal, &holder->message, release);
    }
    if (other)
        cf_diag_warn(self->diag, node->place,
                     "this also lets out bits of '%s' of %s, which lies in the same place; forward "
                     "by 'signals', or move one",
                     other->name, holder->full_name);
}

static void load_signals(cf_loader *self, const cf_yaml *node, cf_release *release)
{
    const cf_items names = cf_load_nonempty_list(self, node, "signal");
    const cf_signal **signals = CF_ARENA_NEW(self->arena, const cf_signal *, names.count);
    release->signals = signals;
    for (size_t i = 0; i < names.count; i++)
        if (!(signals[i] = cf_load_whole_signal(self, names.items[i], release->topic)))
            return;
    release->signal_count = names.count;
    for (size_t i = 0; i < names.count; i++) {
        if (signals[i]->multiplexer && !lets_out(release, signals[i]->multiplexer))
            cf_load_error(self, names.items[i],
                          "'%s' gives its multiplexer away; add '%s' to the signals",
                          signals[i]->name, signals[i]->multiplexer->name);
        warn_of_overlaps(self, names.items[i], release, signals[i]);
    }
    cf_loader_check_written(self, release->topic, &self->ecus[release->ecu], node);
    self->topics[release->topic->index]->is_reworked = true;
}

static void check_clashes(cf_loader *self, const cf_release *release)
{
    for (const cf_release *other = release->next; other; other = other->next) {
        if (!cf_releases_clash(release, other))
            continue;
        cf_diag_add(self->diag, CF_ERROR, other->place,
                    "the release on line %zu holds at the same time, and one of the two %s, or "
                    "give them different phases",
                    release->place.line,
                    other->signal_count || release->signal_count
                        ? "is limited to signals; merge them"
                        : "has conditions or lowers an entry; give them one 'from'");
        return;
    }
}

static void load_release(cf_loader *self, const cf_yaml *node, cf_release *release)
{
    if (!cf_load_keys(self, node, "a release",
                      "ecu message from signals during after for until when limits reason"))
        return;
    release->place = node->place;
    release->phases = cf_load_phases(self, cf_yaml_get(node, "during"));
    const cf_yaml *reason = cf_load_required(self, node, "reason", "why this may go down");
    release->reason = cf_load_text(self, reason);
    if (release->reason && !release->reason[strspn(release->reason, " \t\n")])
        cf_load_error(self, reason, "the reason is empty; say why this may go down");

    release->ecu = cf_load_ecu(self, cf_load_required(self, node, "ecu", "NAME"));
    const cf_yaml *message = cf_load_required(self, node, "message", "NAME");
    if (release->ecu == CF_NOT_FOUND)
        return;
    const cf_ecu_spec *ecu = &self->ecus[release->ecu];
    release->is_by_multi_level = cf_ecu_is_multi_level(ecu);
    const cf_yaml *from = cf_yaml_get(node, "from");
    release->from = cf_load_label(self, from, ecu->principal.label);
    if (from && !ifc_can_flow(ecu->principal.label, release->from))
        cf_diag_warn(self->diag, from->place,
                     "this release can never apply, as the ECU's own label '%s' does not flow to "
                     "'%s'; raise 'from'",
                     cf_loader_label_name(self, ecu->principal.label),
                     cf_loader_label_name(self, release->from));
    release->topic = cf_load_topic(self, message, ecu->buses);
    if (!release->topic)
        return;
    const cf_yaml *signals = cf_yaml_get(node, "signals");
    if (signals && release->topic->message.is_segmented)
        cf_load_error(self, signals,
                      "only a message of one frame can be limited to signals; release an entry "
                      "'within' it, or forward the signals");
    else if (signals)
        load_signals(self, signals, release);
    release->lowers = cf_release_would_lower(release);
    cf_load_conditions(self, node, release);
}

void cf_load_releases(cf_loader *self, const cf_yaml *node)
{
    const cf_items list = cf_load_list(self, node);
    cf_release *releases = CF_ARENA_NEW(self->arena, cf_release, list.count);
    for (size_t i = 0; i < list.count; i++) {
        releases[i].index = i;
        load_release(self, list.items[i], &releases[i]);
    }
    bool *is_strict = CF_ARENA_NEW(self->arena, bool, self->network->topic_count);
    /* Backwards, so that each topic's list is in the scenario's order. */
    for (size_t i = list.count; i--;) {
        if (releases[i].topic) {
            cf_topic *topic = self->topics[releases[i].topic->index];
            releases[i].next = topic->releases;
            topic->releases = &releases[i];
            is_strict[topic->index] |=
                releases[i].signal_count || releases[i].conditions || releases[i].lowers;
            if (is_strict[topic->index])
                check_clashes(self, &releases[i]);
        }
    }
    self->network->releases = releases;
    self->network->release_count = list.count;
}
