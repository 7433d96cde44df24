#include "runner/build/cache.h"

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
#include "runner/command.h"

enum { DIGEST_SIZE = 32, HEX_SIZE = 2 * DIGEST_SIZE, KEEP_S = 30 * 86400, MAX_FILE = 1 << 28 };

static void add_digest(cf_text *out, const cf_text *content)
{
    unsigned char digest[DIGEST_SIZE];
    mbedtls_md(mbedtls_md_info_from_type(MBEDTLS_MD_SHA256), (const unsigned char *)content->bytes,
               content->length, digest);
    for (size_t i = 0; i < DIGEST_SIZE; i++)
        cf_text_add(
            out, (char[]){"0123456789abcdef"[digest[i] >> 4], "0123456789abcdef"[digest[i] & 15]},
            2);
}

static bool read_quietly(const char *path, cf_text *content)
{
    cf_diag ignored = {0};
    const cf_status status = cf_file_read(path, MAX_FILE, content, &ignored);
    cf_diag_free(&ignored);
    return status == CF_OK;
}

static bool add_file_digest(cf_text *out, const char *path)
{
    cf_text content = {0};
    const bool found = read_quietly(path, &content);
    add_digest(out, &content);
    cf_text_free(&content);
    return found;
}

void cf_cache_key_add(cf_text *key, const char *part)
{
    cf_text_add(key, part, strlen(part) + 1);
}

void cf_cache_key_add_program(cf_text *key, const char *path)
{
    struct stat found = {0};
    stat(path, &found);
    /* Whole seconds, as that is all that User-Mode Linux sees of the host's files. */
    cf_text_printf(key, "%lld %lld ", (long long)found.st_size, (long long)found.st_mtim.tv_sec);
    cf_cache_key_add(key, path);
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
    while (flock(self->lock, LOCK_EX) != 0 && errno == EINTR)
        continue;
    futimens(self->lock, NULL);
    clock_gettime(CLOCK_REALTIME, &self->opened);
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

/* The seal holds a digest, a path and a NUL for each file. */
bool cf_cache_is_fresh(const cf_cache_entry *self)
{
    cf_text seal = {0}, digest = {0};
    bool fresh = read_quietly(cf_cache_path(self, "seal"), &seal) && seal.length;
    for (size_t at = 0; fresh && at < seal.length; at += strlen(seal.bytes + at) + 1) {
        const char *record = seal.bytes + at;
        digest.length = 0;
        fresh = strlen(record) > HEX_SIZE && add_file_digest(&digest, record + HEX_SIZE) &&
                !memcmp(digest.bytes, record, HEX_SIZE);
    }
    cf_text_free(&seal);
    cf_text_free(&digest);
    if (!fresh)
        unlink(cf_cache_path(self, "seal"));
    return fresh;
}

static bool has_changed_since_opening(const cf_cache_entry *self, const char *path)
{
    struct stat found;
    if (!strncmp(path, self->directory, strlen(self->directory)))
        return false;
    if (stat(path, &found) != 0)
        return true;
    return found.st_ctim.tv_sec != self->opened.tv_sec
               ? found.st_ctim.tv_sec > self->opened.tv_sec
               : found.st_ctim.tv_nsec > self->opened.tv_nsec;
}

cf_status cf_cache_seal(const cf_cache_entry *self, const cf_argv *files, cf_diag *diag)
{
    cf_text seal = {0};
    bool settled = true;
    for (size_t i = 0; settled && i < files->count; i++) {
        settled = add_file_digest(&seal, files->items[i]) &&
                  !has_changed_since_opening(self, files->items[i]);
        cf_cache_key_add(&seal, files->items[i]);
    }
    const cf_status status =
        settled ? cf_file_write(cf_cache_path(self, "seal"), seal.bytes, seal.length, diag) : CF_OK;
    cf_text_free(&seal);
    return status;
}

cf_status cf_cache_read_dependencies(const cf_cache_entry *self, const char *path, cf_argv *files,
                                     cf_diag *diag)
{
    cf_text rule = {0}, word = {0};
    const cf_status status = cf_file_read(path, MAX_FILE, &rule, diag);
    const char *at = status == CF_OK ? strchr(rule.bytes, ':') : NULL;
    while (at && *at++) {
        const bool is_escaped =
            (at[0] == '\\' && (at[1] == ' ' || at[1] == '#')) || (at[0] == '$' && at[1] == '$');
        at += is_escaped;
        if (is_escaped || (*at && !strchr(" \n", *at) && strncmp(at, "\\\n", 2) != 0)) {
            cf_text_add(&word, at, 1);
        } else if (word.length) {
            cf_argv_add(files, cf_arena_copy(self->arena, word.bytes, word.length), NULL);
            word.length = 0;
        }
    }
    cf_text_free(&rule);
    cf_text_free(&word);
    return status == CF_OK ? CF_OK : CF_ENVIRONMENT;
}
