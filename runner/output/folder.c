/* A commit moves the older files out to WORK/old, renames that to WORK/gone, and moves the new ones
 * in from WORK/new. An index, the JSON with the verdict, leaves first and comes last. So the folder
 * never has files of two runs, nor an index without all its files. After a kill, the next command
 * moves `old` back, or else finishes with `new`. */
#include "runner/output/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "base/file.h"
#include "base/inputs.h"
#include "base/path.h"
#include "base/process.h"
#include "bus/policy/guard.h"
#include "runner/output/stored.h"

/* An index lists its run's files in this attribute, each with a NUL after it. */
#define FILE_LIST "user.canflow.files"
#define PAGE "report.html"

enum { MAX_LIST_BYTES = 1 << 16 };

static const struct {
    const char *work; /* kinds that share it exclude each other */
    const char *index;
    const char *names[8]; /* the files of an index that has no list, such as a copy */
} kinds[] = {
    [CF_FOLDER_RUN] = {"results",
                       "summary.json",
                       {"junit.xml", "trace.log", "signals.json", "coverage.info"}},
    [CF_FOLDER_COMPARISON] = {"results",
                              "compare.json",
                              {"latency.csv", "latency-distribution.csv", "latency.gp",
                               "latency.svg", "latency.png"}},
    [CF_FOLDER_SWEEP] = {"results",
                         "sweep.json",
                         {"sweep.csv", "junit.xml", "sweep.gp", "sweep.svg", "sweep.png",
                          "coverage.info"}},
    [CF_FOLDER_SUITE] = {"results", "suite.json", {"junit.xml"}},
    [CF_FOLDER_ADDITION] = {.work = "results"},
    [CF_FOLDER_AUDIT] = {"audit", "audit.json", {"audit.dot", "audit.svg", "junit.xml"}},
    [CF_FOLDER_HEADERS] = {.work = "headers"},
};

static const char *join(cf_folder *self, const char *folder, const char *name)
{
    return cf_arena_printf(&self->arena, "%s%s%s", folder, *folder && *name ? "/" : "", name);
}

static bool is_folder(const char *path)
{
    struct stat found;
    return lstat(path, &found) == 0 && S_ISDIR(found.st_mode);
}

bool cf_folder_has_results(cf_folder *self)
{
    for (size_t kind = 0; kind < CF_FOLDER_ADDITION; kind++)
        if (access(join(self, self->path, kinds[kind].index), F_OK) == 0)
            return true;
    return false;
}

/* ---- Lists of files ---- */

/* Adds the files under `root`/`part`, by their names from `root`. */
static void list_files(cf_folder *self, const char *root, const char *part, cf_argv *names)
{
    struct dirent **items = NULL;
    const int count = scandir(join(self, root, part), &items, NULL, alphasort);
    for (int i = 0; i < count; i++) {
        const char *item = items[i]->d_name, *name = join(self, part, item);
        if (!is_folder(join(self, root, name)))
            cf_argv_add(names, name, NULL);
        else if (strcmp(item, ".") != 0 && strcmp(item, "..") != 0)
            list_files(self, root, name, names);
        free(items[i]);
    }
    free(items);
}

/* The order of arrival: plain files, then JUnit, then the indexes from the inside out. */
static int rank(const char *name)
{
    const char *file = basename(name);
    for (size_t kind = 0; kind < CF_COUNT(kinds); kind++)
        if (kinds[kind].index && !strcmp(file, kinds[kind].index))
            return file == name ? 3 : 2;
    return !strcmp(file, "junit.xml");
}

static int compare_ranks(const void *a, const void *b)
{
    return rank(*(const char *const *)a) - rank(*(const char *const *)b);
}

static void sort_by_rank(cf_argv *names)
{
    if (names->count)
        qsort(names->items, names->count, sizeof *names->items, compare_ranks);
}

/* What an index says is not trusted to stay within the folder. */
static void add_older(cf_folder *self, const char *part, const char *name, cf_argv *names)
{
    const char *path = join(self, self->path, join(self, part, name));
    if (self->kind == CF_FOLDER_AUDIT && (!strcmp(name, "junit.xml") || !strcmp(name, PAGE)) &&
        cf_folder_has_results(self))
        return;
    if (*name && *name != '/' && !strstr(join(self, "/", name), "/../") && !is_folder(path) &&
        !cf_input_is_at(path))
        cf_argv_add(names, join(self, part, name), NULL);
}

static void list_older(cf_folder *self, cf_folder_kind kind, const char *part, cf_argv *names)
{
    for (size_t mode = 0; kind == CF_FOLDER_COMPARISON && mode < CF_MODE_COUNT; mode++)
        list_older(self, CF_FOLDER_RUN, cf_mode_names[mode], names);
    if (!kinds[kind].index)
        return;
    const char *path = join(self, self->path, join(self, part, kinds[kind].index));
    char *list = cf_arena_alloc(&self->arena, MAX_LIST_BYTES + 1, 1);
    const ssize_t size = getxattr(path, FILE_LIST, list, MAX_LIST_BYTES);
    json_t *index = size < 0 ? json_load_file(path, 0, NULL) : NULL;
    if (size >= 0 || json_object_get(index, "canflow")) {
        add_older(self, part, kinds[kind].index, names);
        if (kind <= CF_FOLDER_AUDIT)
            add_older(self, part, PAGE, names);
        for (const char *const *name = kinds[kind].names; index && *name; name++)
            add_older(self, part, *name, names);
    }
    for (const char *name = list; name < list + (size > 0 ? size : 0); name += strlen(name) + 1)
        add_older(self, part, name, names);
    CF_EACH (ecu, index, "ecus")
        if (cf_stored_count(ecu, "recorded"))
            add_older(self, part,
                      cf_arena_printf(&self->arena, "%s.frames.log", cf_stored_text(ecu, "name")),
                      names);
    json_decref(index);
}

/* Each index lists the files in its own folder and below. Not every file system can keep that. */
static void attach_lists(cf_folder *self, const cf_argv *names)
{
    for (size_t i = 0; i < names->count; i++) {
        const char *index = names->items[i];
        if (rank(index) < 2)
            continue;
        const size_t prefix = (size_t)(basename(index) - index);
        cf_text list = {0};
        for (size_t k = 0; k < names->count; k++) {
            const char *name = names->items[k];
            if (!strncmp(name, index, prefix))
                cf_text_add(&list, name + prefix, strlen(name + prefix) + 1);
        }
        setxattr(cf_folder_draft(self, index), FILE_LIST, list.bytes, list.length, 0);
        cf_text_free(&list);
    }
}

/* ---- Moving ---- */

static cf_status move(cf_folder *self, const char *from, const char *to, const char *name,
                      cf_diag *diag)
{
    const char *source = join(self, from, name), *target = join(self, to, name);
    if (lstat(source, &(struct stat){0}) != 0)
        return CF_OK;
    const cf_status status = cf_directory_make(cf_path_beside(target, ".", &self->arena), diag);
    if (status != CF_OK || rename(source, target) == 0)
        return status;
    return cf_file_cannot_write(join(self, self->path, name), errno, diag);
}

static cf_status move_all_in(cf_folder *self, const char *from, cf_diag *diag)
{
    cf_argv names = {0};
    list_files(self, from, "", &names);
    sort_by_rank(&names);
    cf_status status = CF_OK;
    for (size_t i = 0; status == CF_OK && i < names.count; i++)
        status = move(self, from, self->path, names.items[i], diag);
    free(names.items);
    return status;
}

static cf_status move_out(cf_folder *self, const cf_argv *names, const char *to, cf_diag *diag)
{
    cf_status status = CF_OK;
    for (size_t i = names->count; status == CF_OK && i--;)
        status = move(self, self->path, to, names->items[i], diag);
    return status;
}

static cf_status swap(cf_folder *self, const cf_argv *leaving, const cf_argv *coming, cf_diag *diag)
{
    const char *old = join(self, self->work, "old"), *gone = join(self, self->work, "gone");
    cf_status status = cf_directory_make(old, diag);
    if (status == CF_OK)
        status = move_out(self, leaving, old, diag);
    if (status == CF_OK && rename(old, gone) != 0)
        status = cf_file_cannot_write(self->path, errno, diag);
    if (status == CF_OK && (status = move_all_in(self, self->draft, diag)) != CF_OK &&
        move_out(self, coming, self->draft, diag) == CF_OK)
        rename(gone, old);
    if (status == CF_OK || move_all_in(self, old, diag) == CF_OK)
        cf_directory_remove(status == CF_OK ? gone : old);
    return status;
}

cf_status cf_folder_commit(cf_folder *self, cf_diag *diag)
{
    cf_argv coming = {0}, leaving = {0};
    list_files(self, self->draft, "", &coming);
    sort_by_rank(&coming);
    attach_lists(self, &coming);
    list_older(self, self->kind, "", &leaving);
    cf_status status = CF_OK;
    for (size_t i = 0; status == CF_OK && i < coming.count; i++) {
        const char *name = coming.items[i];
        status = cf_folder_check(self, name, diag);
        cf_file_inherit(cf_folder_draft(self, name), join(self, self->path, name));
        cf_argv_add(&leaving, name, NULL);
    }
    sort_by_rank(&leaving);

    sigset_t all, before;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    if (status == CF_OK)
        status = swap(self, &leaving, &coming, diag);
    for (size_t i = 0; status == CF_OK && i < leaving.count; i++) {
        const char *path = join(self, self->path, leaving.items[i]);
        cf_file_sweep_drafts(path);
        if (strchr(leaving.items[i], '/'))
            rmdir(cf_path_beside(path, "", &self->arena)); /* if that was its last file */
    }
    sigprocmask(SIG_SETMASK, &before, NULL);
    free(coming.items);
    free(leaving.items);
    return status;
}

/* ---- Opening and closing ---- */

/* Children do not inherit this kind of lock. A file system without locks counts as free. */
static cf_status take_lock(cf_folder *self, const char *work, cf_diag *diag)
{
    for (;;) {
        if (mkdir(work, 0700) != 0 && errno != EEXIST)
            return cf_file_cannot_write(self->path, errno, diag);
        const int lock = open(join(self, work, "lock"), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
        if (lock < 0 &&
            (errno != ENOENT || (!is_folder(work) && unlink(work) != 0 && errno != ENOENT)))
            return cf_file_cannot_write(work, errno, diag);
        if (lock < 0)
            continue;
        if (fcntl(lock, F_SETLK, &(struct flock){.l_type = F_WRLCK}) != 0 &&
            (errno == EACCES || errno == EAGAIN)) {
            close(lock);
            return cf_diag_fail(diag, CF_ENVIRONMENT, CF_IN_FILE(self->path),
                                "another run is writing here; wait for it, or give another --out");
        }
        struct stat held;
        if (fstat(lock, &held) != 0 || held.st_nlink) { /* else its holder has just left */
            self->lock = lock;
            self->work = work;
            return CF_OK;
        }
        close(lock);
    }
}

cf_status cf_folder_open(cf_folder *self, const char *path, cf_folder_kind kind, cf_diag *diag)
{
    *self = (cf_folder){.path = path, .kind = kind};
    const char *work = cf_arena_printf(&self->arena, "%s/.canflow-%s", path, kinds[kind].work);
    const char *old = join(self, work, "old"), *gone = join(self, work, "gone");
    self->draft = join(self, work, "new");
    cf_status status = cf_directory_make(path, diag);
    if (status == CF_OK)
        status = take_lock(self, work, diag);
    if (status == CF_OK)
        status = move_all_in(self, is_folder(gone) ? self->draft : old, diag);
    if (status != CF_OK)
        return status;
    cf_directory_remove(old);
    cf_directory_remove(gone);
    cf_directory_remove(self->draft);
    return cf_directory_make(self->draft, diag);
}

const char *cf_folder_draft(cf_folder *self, const char *name)
{
    return join(self, self->draft, name);
}

cf_status cf_folder_check(cf_folder *self, const char *name, cf_diag *diag)
{
    const char *path = join(self, self->path, name);
    return is_folder(path) ? cf_file_cannot_write(path, EISDIR, diag) : cf_input_spare(path, diag);
}

void cf_folder_close(cf_folder *self)
{
    if (self->work) {
        /* A commit that could be neither finished nor undone is left to the next command. */
        if (!is_folder(join(self, self->work, "gone")))
            cf_directory_remove(self->draft);
        unlink(join(self, self->work, "lock"));
        close(self->lock);
        rmdir(self->work);
    }
    cf_arena_free(&self->arena);
    *self = (cf_folder){0};
}
