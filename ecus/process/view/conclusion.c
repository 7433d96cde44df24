#include "ecus/process/view/conclusion.h"

#include <stdlib.h>

/* Each costs a run of the code. With more, all are named. */
enum { MAX_SUSPECTS = 8 };

static uint32_t least(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

/* The code of a copy can write anywhere in its process, so its report is not believed. */
static bool make_sound(cf_leak *leak, const cf_network *network)
{
    leak->site[sizeof leak->site - 1] = '\0';
    bool is_sound = (leak->kind == CF_LEAK_CONTENT || leak->kind == CF_LEAK_TIMING) &&
                    leak->bus < network->bus_count && leak->mark_count <= CF_LEAK_MAX_MARKS &&
                    leak->secrets.count <= CF_LEAK_MAX_SECRETS &&
                    (leak->topic < network->topic_count || leak->topic == CF_UNDECLARED);
    for (uint32_t i = 0; is_sound && i < leak->secrets.count; i++)
        is_sound = leak->secrets.topics[i] < network->topic_count ||
                   leak->secrets.topics[i] == CF_UNDECLARED;
    return is_sound;
}

static bool is_same_message(const cf_leak *a, const cf_leak *b)
{
    const cf_leak_payload *one = a->sent.exists ? &a->sent : &a->without_secrets,
                          *other = b->sent.exists ? &b->sent : &b->without_secrets;
    return a->topic == b->topic && a->bus == b->bus &&
           (a->topic != CF_UNDECLARED || one->id == other->id);
}

static bool shows(const cf_copy_report *report, const cf_leak *leak)
{
    for (uint32_t i = 0; i < least(report->watch.leak_count, CF_MAX_LEAKS); i++)
        if (is_same_message(&report->watch.leaks[i], leak) &&
            report->watch.leaks[i].observer == leak->observer)
            return true;
    return false;
}

static void gather(cf_cast *cast, int view, cf_watch *found, cf_watch *watch)
{
    const cf_copy_report *report = cf_cast_play(cast, (cf_copy_role){CF_COPY_VIEW, view, 0});
    if (*report->watch.gap)
        cf_watch_note_gap(watch, "%.*s", CF_LEAK_TEXT_SIZE - 1, report->watch.gap);
    if (!report->is_done)
        cf_watch_note_gap(watch, "the process of a view ended early, or got stuck");
    watch->has_compared |= report->watch.has_compared;
    for (uint32_t i = 0; report->is_done && i < least(report->watch.leak_count, CF_MAX_LEAKS);
         i++) {
        cf_leak leak = report->watch.leaks[i];
        if (make_sound(&leak, cast->setting->network))
            cf_watch_add(found, &leak);
    }
}

static bool is_repeatable(cf_cast *cast, const cf_watch *found, cf_watch *watch)
{
    bool differs = false;
    for (uint32_t i = 0; i < found->leak_count; i++)
        differs |= !found->leaks[i].secrets.count;
    const cf_copy_report *control =
        differs ? NULL : cf_cast_play(cast, (cf_copy_role){CF_COPY_CONTROL, 0, 0});
    if (control && control->is_done && !control->watch.leak_count && !*control->watch.gap)
        return true;
    *watch->gap = '\0';
    cf_watch_note_gap(watch,
                      "it is not repeatable: a copy that gets the same frames writes others");
    return false;
}

/* Keeps, of the secrets of this view's leaks, those that make a difference by themselves. */
static void name_secrets(cf_cast *cast, int view, cf_watch *found)
{
    cf_secrets suspects = {0}, named[CF_MAX_LEAKS] = {{0}};
    for (uint32_t i = 0; i < found->leak_count; i++) {
        const cf_leak *leak = &found->leaks[i];
        if (cf_observers_find(cast->observers, leak->observer) == view)
            for (uint32_t s = 0; s < leak->secrets.count; s++)
                cf_secrets_add(&suspects, leak->secrets.topics[s]);
    }
    for (uint32_t s = 0; suspects.count > 1 && suspects.count <= MAX_SUSPECTS && s < suspects.count;
         s++) {
        const cf_copy_report *report =
            cf_cast_play(cast, (cf_copy_role){CF_COPY_SUSPECT, view, suspects.topics[s]});
        for (uint32_t i = 0; i < found->leak_count; i++)
            if (shows(report, &found->leaks[i]))
                cf_secrets_add(&named[i], suspects.topics[s]);
    }
    for (uint32_t i = 0; i < found->leak_count; i++)
        if (named[i].count)
            found->leaks[i].secrets = named[i];
}

/* What leaks in a message's own bits also shows to those who may see more of its signals. */
static bool repeats_a_lower(const cf_watch *found, const cf_leak *leak)
{
    for (const cf_leak *other = found->leaks; other < found->leaks + found->leak_count; other++)
        if (is_same_message(other, leak) && other->observer != leak->observer &&
            ifc_can_flow(other->observer, leak->observer) && other->kind == leak->kind &&
            other->count == leak->count && other->first_ns == leak->first_ns &&
            other->last_ns == leak->last_ns)
            return true;
    return false;
}

void cf_views_conclude(cf_cast *cast, cf_watch *watch)
{
    const int view_count = (int)cast->observers->view_count;
    cf_watch *found = malloc(sizeof *found); /* too large to be zeroed in vain */
    if (!found) {
        cf_watch_note_gap(watch, "there was no memory for what its views found");
        return;
    }
    memset(found, 0, offsetof(cf_watch, leaks));
    for (int view = 0; view < view_count; view++)
        gather(cast, view, found, watch);
    if (*found->gap)
        cf_watch_note_gap(watch, "%s", found->gap);
    if (found->leak_count && !is_repeatable(cast, found, watch))
        found->leak_count = 0;
    for (int view = 0; found->leak_count && view < view_count; view++)
        name_secrets(cast, view, found);
    for (const cf_leak *leak = found->leaks; leak < found->leaks + found->leak_count; leak++) {
        if (cast->escapes && leak->first_ns >= cast->archived_ns)
            cf_watch_note_gap(watch,
                              "its view differs at %.15g s, too late in the run to tell whether "
                              "it is repeatable",
                              (double)leak->first_ns / 1e9);
        else if (!repeats_a_lower(found, leak))
            cf_watch_add(watch, leak);
    }
    free(found);
    watch->is_complete = true;
}
