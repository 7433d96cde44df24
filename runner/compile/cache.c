#include "runner/compile/cache.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <mbedtls/md.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/version.h"
#include "runner/compile/lookups.h"

enum { DIGEST_SIZE = 32, HEX_SIZE = 2 * DIGEST_SIZE, KEEP_S = 30 * 86400, MAX_FILE = 1 << 28 };

static void add_digest(cf_text *out, const cf_text *content)
{
    unsigned char digest[DIGEST_SIZE];
    mbedtls_md(mbedtls_md_info_from_type(MBEDTLS_MD_SHA256), (const unsigned char *)content->bytes,
               content->length, digest);
    cf_text_add_hex(out, digest, sizeof digest);
}

static bool read_quietly(const char *path, cf_text *content)
{
    cf_diag ignored = {0};
    const cf_status status = cf_file_read(path, MAX_FILE, content, &ignored);
    cf_diag_free(&ignored);
    return status == CF_OK;
}

void cf_cache_key_add(cf_text *key, const char *part)
{
    cf_text_add(key, part, strlen(part) + 1);
}

static void add_stamp(cf_text *out, const char *path)
{
    struct stat found = {0};
    stat(path, &found);
    /* Whole seconds, as that is all that User-Mode Linux sees of the host's files. */
    cf_text_printf(out, "%lld %lld ", (long long)found.st_size, (long long)found.st_mtim.tv_sec);
}

void cf_cache_key_add_program(cf_text *key, const char *path)
{
    add_stamp(key, path);
    cf_cache_key_add(key, path);
}

const char *const cf_header_variables[] = {"CPATH", "C_INCLUDE_PATH", NULL};

void cf_cache_key_add_environment(cf_text *key, bool with_directory)
{
    char *here = with_directory ? getcwd(NULL, 0) : NULL;
    cf_cache_key_add(key, here ? here : "");
    free(here);
    for (const char *const *name = cf_header_variables; *name; name++) {
        const char *value = getenv(*name);
        cf_cache_key_add(key, value ? value : "");
    }
}

static bool try_root(const char *path)
{
    cf_diag ignored = {0};
    const bool made = cf_directory_make(path, &ignored) == CF_OK;
    cf_diag_free(&ignored);
    return made && access(path, W_OK) == 0;
}

/* For users with no home. Code is run from it, so no one else may be able to write there. */
static const char *temporary_root(cf_arena *arena)
{
    const char *temporary = getenv("TMPDIR");
    const char *path = cf_arena_printf(
        arena, "%s/canflow-%ld", temporary && *temporary ? temporary : "/tmp", (long)geteuid());
    struct stat found;
    mkdir(path, 0700);
    const bool is_own = lstat(path, &found) == 0 && S_ISDIR(found.st_mode) &&
                        found.st_uid == geteuid() && !(found.st_mode & 077);
    return is_own ? path : NULL;
}

static const char *find_root(cf_arena *arena)
{
    const char *chosen = getenv("CANFLOW_CACHE"), *xdg = getenv("XDG_CACHE_HOME");
    const char *home = getenv("HOME");
    if (chosen && *chosen)
        return try_root(chosen) ? chosen : NULL;
    const char *usual = xdg && *xdg     ? cf_arena_printf(arena, "%s/canflow", xdg)
                        : home && *home ? cf_arena_printf(arena, "%s/.cache/canflow", home)
                                        : NULL;
    return usual && try_root(usual) ? usual : temporary_root(arena);
}

/* The root may be a folder that holds other things, so only entries' names are touched. */
static void prune(const char *root, cf_arena *arena)
{
    DIR *folder = opendir(root);
    for (const struct dirent *item; folder && (item = readdir(folder));) {
        const char *dash = strrchr(item->d_name, '-');
        if (!dash || strspn(dash + 1, "0123456789abcdef") != HEX_SIZE)
            continue;
        struct stat lock;
        if (stat(cf_arena_printf(arena, "%s/%s/lock", root, item->d_name), &lock) == 0 &&
            lock.st_mtime < time(NULL) - KEEP_S)
            cf_directory_remove(cf_arena_printf(arena, "%s/%s", root, item->d_name));
    }
    if (folder)
        closedir(folder);
}

static void take_lock(cf_cache_entry *self, int kind)
{
    while (flock(self->lock, kind) != 0 && errno == EINTR)
        continue;
    clock_gettime(CLOCK_REALTIME, &self->opened);
}

cf_status cf_cache_open(cf_cache_entry *self, const char *kind, const cf_text *key, cf_arena *arena,
                        cf_diag *diag)
{
    *self = (cf_cache_entry){.lock = -1, .arena = arena};
    const char *found = find_root(arena);
    char *root = found ? realpath(found, NULL) : NULL;
    if (!root)
        return cf_diag_fail(
            diag, CF_ENVIRONMENT, CF_NOWHERE,
            "there is no folder for the cache; set CANFLOW_CACHE to a writable one");
    cf_text name = {0};
    add_digest(&name, key);
    self->directory = cf_arena_printf(arena, "%s/%s-" CF_VERSION "-%s", root, kind, name.bytes);
    cf_text_free(&name);
    if (mkdir(self->directory, 0700) == 0)
        prune(root, arena);
    free(root);

    self->lock = open(cf_cache_path(self, "lock"), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (self->lock < 0)
        return cf_diag_fail(diag, CF_ENVIRONMENT, CF_IN_FILE(self->directory),
                            "cannot write it: %s; set CANFLOW_CACHE to a writable folder",
                            strerror(errno));
    take_lock(self, LOCK_SH);
    futimens(self->lock, NULL);
    return CF_OK;
}

void cf_cache_close(cf_cache_entry *self)
{
    if (self->lock >= 0)
        close(self->lock);
    self->lock = -1;
}

const char *cf_cache_path(const cf_cache_entry *self, const char *name)
{
    return cf_arena_printf(self->arena, "%s/%s", self->directory, name);
}

/* The seal is a list of records. Each is a kind, a path and a NUL, then a state and a NUL. */
enum { FILE_RECORD = 'f', PROGRAM_RECORD = 'p', PLACE_RECORD = '?' };

/* Leaves a file's content in `content`. False if it cannot be read. */
static bool add_record(cf_text *seal, char kind, const char *path, cf_text *content)
{
    cf_text_add(seal, &kind, 1);
    cf_cache_key_add(seal, path);
    content->length = 0;
    const bool is_known = kind != FILE_RECORD || read_quietly(path, content);
    if (kind == FILE_RECORD)
        add_digest(seal, content);
    else if (kind == PROGRAM_RECORD)
        add_stamp(seal, path);
    else
        cf_text_add(seal, access(path, F_OK) == 0 ? "+" : "-", 1);
    cf_text_add(seal, "", 1);
    return is_known;
}

static bool seal_holds(const cf_cache_entry *self)
{
    cf_text seal = {0}, again = {0}, content = {0};
    bool fresh = read_quietly(cf_cache_path(self, "seal"), &seal) && seal.length;
    while (fresh && again.length < seal.length) {
        const size_t at = again.length;
        fresh = add_record(&again, seal.bytes[at], seal.bytes + at + 1, &content) &&
                again.length <= seal.length &&
                !memcmp(again.bytes + at, seal.bytes + at, again.length - at);
    }
    cf_text_free(&seal);
    cf_text_free(&again);
    cf_text_free(&content);
    return fresh;
}

/* The runs of a sweep check the same entries, and must not take turns at that. */
bool cf_cache_is_fresh(cf_cache_entry *self)
{
    if (seal_holds(self))
        return true;
    take_lock(self, LOCK_EX);
    if (seal_holds(self)) /* another process has made it meanwhile */
        return true;
    unlink(cf_cache_path(self, "seal"));
    return false;
}

static bool is_output(const cf_cache_entry *self, const char *path)
{
    return !strncmp(path, self->directory, strlen(self->directory));
}

static bool has_changed_since_opening(const cf_cache_entry *self, const char *path)
{
    struct stat found;
    if (is_output(self, path) || stat(path, &found) != 0 || S_ISDIR(found.st_mode))
        return false;
    return found.st_ctim.tv_sec != self->opened.tv_sec
               ? found.st_ctim.tv_sec > self->opened.tv_sec
               : found.st_ctim.tv_nsec > self->opened.tv_nsec;
}

/* False unless all are as they were when the entry was opened. `lookups` may be NULL. */
static bool add_records(const cf_cache_entry *self, cf_text *seal, char kind, const cf_argv *paths,
                        cf_lookups *lookups)
{
    cf_text content = {0};
    bool settled = true;
    for (size_t i = 0; settled && i < paths->count; i++) {
        const char *path = paths->items[i];
        settled = add_record(seal, kind, path, &content) && !has_changed_since_opening(self, path);
        if (settled && lookups && !is_output(self, path))
            settled = cf_lookups_add_file(lookups, path, &content);
    }
    cf_text_free(&content);
    return settled;
}

cf_status cf_cache_seal(const cf_cache_entry *self, const cf_cache_basis *basis, cf_diag *diag)
{
    cf_lookups lookups = cf_lookups_new(&basis->folders);
    cf_text seal = {0};
    cf_argv places = {0};
    bool settled = add_records(self, &seal, PROGRAM_RECORD, &basis->programs, NULL) &&
                   add_records(self, &seal, FILE_RECORD, &basis->files,
                               basis->folders.count ? &lookups : NULL);
    cf_lookups_list(&lookups, &places, self->arena);
    settled = settled && add_records(self, &seal, PLACE_RECORD, &places, NULL);
    const cf_status status =
        settled ? cf_file_write(cf_cache_path(self, "seal"), seal.bytes, seal.length, diag) : CF_OK;
    cf_lookups_free(&lookups);
    cf_text_free(&seal);
    free(places.items);
    return status;
}

void cf_cache_basis_free(cf_cache_basis *self)
{
    free(self->files.items);
    free(self->programs.items);
    free(self->folders.items);
}
