#include "base/file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "base/inputs.h"
#include "base/path.h"

#define ACCESS_LIST "system.posix_acl_access"

enum { MAX_PROCESS_ID = 1 << 22 };

static cf_status cannot_read(const char *path, int error, cf_diag *diag)
{
    return cf_diag_error(diag, CF_IN_FILE(path), "cannot read it: %s; check the path",
                         strerror(error));
}

cf_status cf_file_cannot_write(const char *path, int error, cf_diag *diag)
{
    const char *remedy = error == ENOSPC || error == EDQUOT || error == EFBIG
                             ? "free some space, or write elsewhere"
                             : "check the path and its permissions";
    return cf_diag_fail(diag, CF_ENVIRONMENT, CF_IN_FILE(path), "cannot write it: %s; %s",
                        strerror(error), remedy);
}

cf_status cf_file_read(const char *path, size_t max_bytes, cf_text *content, cf_diag *diag)
{
    FILE *stream = fopen(path, "rbe");
    if (!stream)
        return cannot_read(path, errno, diag);
    cf_input_note(path);

    char block[1 << 14];
    size_t size, total = 0;
    do {
        size = fread(block, 1, sizeof block, stream);
        cf_text_add(content, block, size);
        total += size;
    } while (size == sizeof block && total <= max_bytes);
    const int error = ferror(stream) ? errno : 0;
    fclose(stream);

    if (error)
        return cannot_read(path, error, diag);
    if (total > max_bytes)
        return cf_diag_error(diag, CF_IN_FILE(path),
                             "it is over the limit of %zu MiB; check that this is the right file",
                             max_bytes >> 20);
    return CF_OK;
}

static void inherit(int descriptor, const char *older)
{
    struct stat old;
    if (stat(older, &old) != 0 || !S_ISREG(old.st_mode))
        return;
    /* What the older file's group might do is not for another group. */
    const bool has_group = fchown(descriptor, old.st_uid, old.st_gid) == 0 ||
                           fchown(descriptor, (uid_t)-1, old.st_gid) == 0;
    char list[4096];
    const ssize_t size = getxattr(older, ACCESS_LIST, list, sizeof list);
    if (size > 0)
        fsetxattr(descriptor, ACCESS_LIST, list, (size_t)size, 0);
    else
        fremovexattr(descriptor, ACCESS_LIST);
    fchmod(descriptor, old.st_mode & (has_group ? 0777 : 0707));
}

void cf_file_inherit(const char *path, const char *older)
{
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return;
    inherit(descriptor, older);
    close(descriptor);
}

/* The lock tells of a writer on another machine, and the process of an older canflow. */
static void remove_if_abandoned(const char *draft, pid_t writer)
{
    const int descriptor = open(draft, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOFOLLOW);
    if (descriptor < 0)
        return;
    if (kill(writer, 0) != 0 && errno == ESRCH &&
        (flock(descriptor, LOCK_SH | LOCK_NB) == 0 || errno != EWOULDBLOCK) &&
        !cf_input_is_at(draft))
        unlink(draft);
    close(descriptor);
}

void cf_file_sweep_drafts(const char *path)
{
    cf_arena arena = {0};
    const char *name = basename(path);
    const size_t length = strlen(name);
    DIR *folder = opendir(cf_path_beside(path, ".", &arena));
    for (const struct dirent *item; folder && (item = readdir(folder));) {
        if (strncmp(item->d_name, name, length) != 0 || item->d_name[length] != '.')
            continue;
        char *end;
        const long writer = strtol(item->d_name + length + 1, &end, 10);
        if (writer > 0 && writer <= MAX_PROCESS_ID && !strcmp(end, ".part"))
            remove_if_abandoned(cf_path_beside(path, item->d_name, &arena), (pid_t)writer);
    }
    if (folder)
        closedir(folder);
    cf_arena_free(&arena);
}

/* A draft without a name is gone with its process, however that ends. Not every file system has
 * them, and it takes /proc to name one. */
static int open_draft(cf_file *self)
{
    cf_arena arena = {0};
    const mode_t mode = access(self->path.bytes, F_OK) == 0 ? 0600 : 0666;
    int descriptor = access("/proc/self/fd", X_OK) != 0
                         ? -1
                         : open(cf_path_beside(self->path.bytes, ".", &arena),
                                O_TMPFILE | O_WRONLY | O_CLOEXEC, mode);
    cf_arena_free(&arena);
    unlink(self->draft_path.bytes);
    self->has_name = descriptor < 0;
    if (self->has_name)
        descriptor = open(self->draft_path.bytes, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    if (descriptor >= 0)
        flock(descriptor, LOCK_EX | LOCK_NB);
    return descriptor;
}

cf_status cf_file_create(cf_file *self, const char *path, cf_diag *diag)
{
    *self = (cf_file){0};
    cf_text_printf(&self->path, "%s", path);
    cf_text_printf(&self->draft_path, "%s.%ld.part", path, (long)getpid());
    const int descriptor = open_draft(self);
    self->stream = descriptor < 0 ? NULL : fdopen(descriptor, "wb");
    if (self->stream)
        return CF_OK;
    const int error = errno;
    if (descriptor >= 0)
        close(descriptor);
    cf_file_discard(self);
    return cf_file_cannot_write(path, error, diag);
}

static bool name_draft(cf_file *self)
{
    char open_file[32];
    snprintf(open_file, sizeof open_file, "/proc/self/fd/%d", fileno(self->stream));
    return self->has_name ||
           linkat(AT_FDCWD, open_file, AT_FDCWD, self->draft_path.bytes, AT_SYMLINK_FOLLOW) == 0;
}

cf_status cf_file_commit(cf_file *self, cf_diag *diag)
{
    inherit(fileno(self->stream), self->path.bytes);
    errno = 0;
    int failed = fflush(self->stream) || ferror(self->stream) || !name_draft(self);
    failed |= fclose(self->stream);
    self->stream = NULL;

    cf_status status = CF_OK;
    if (failed || rename(self->draft_path.bytes, self->path.bytes) != 0) {
        /* The cause of an earlier failed write is gone by now; it is nearly always this one. */
        status = cf_file_cannot_write(self->path.bytes, errno ? errno : ENOSPC, diag);
        unlink(self->draft_path.bytes);
    }
    cf_file_sweep_drafts(self->path.bytes);
    cf_file_discard(self);
    return status;
}

void cf_file_discard(cf_file *self)
{
    if (self->stream) {
        fclose(self->stream);
        unlink(self->draft_path.bytes);
    }
    cf_text_free(&self->path);
    cf_text_free(&self->draft_path);
    self->stream = NULL;
}

cf_status cf_file_write(const char *path, const void *bytes, size_t size, cf_diag *diag)
{
    cf_file file;
    const cf_status status = cf_file_create(&file, path, diag);
    if (status != CF_OK)
        return status;
    if (size)
        fwrite(bytes, 1, size, file.stream);
    return cf_file_commit(&file, diag);
}

cf_status cf_file_copy(const char *from, const char *to, cf_diag *diag)
{
    FILE *source = fopen(from, "rbe");
    if (!source)
        return cannot_read(from, errno, diag);
    cf_file copy;
    cf_status status = cf_file_create(&copy, to, diag);
    char block[1 << 16];
    for (size_t size; status == CF_OK && (size = fread(block, 1, sizeof block, source));)
        fwrite(block, 1, size, copy.stream);
    if (status == CF_OK)
        status = ferror(source) ? cannot_read(from, errno, diag) : cf_file_commit(&copy, diag);
    cf_file_discard(&copy);
    fclose(source);
    return status;
}

cf_status cf_directory_make(const char *path, cf_diag *diag)
{
    cf_text prefix = {0};
    cf_text_printf(&prefix, "%s/", path);
    int error = *path ? 0 : ENOENT;
    for (char *slash = prefix.bytes; !error && (slash = strchr(slash + 1, '/'));) {
        struct stat found;
        *slash = '\0';
        if (mkdir(prefix.bytes, 0777) != 0) {
            error = errno == EEXIST ? ENOTDIR : errno;
            if (stat(prefix.bytes, &found) == 0 && S_ISDIR(found.st_mode))
                error = 0;
        }
        *slash = '/';
    }
    cf_text_free(&prefix);
    return error ? cf_file_cannot_write(path, error, diag) : CF_OK;
}

static int remove_entry(const char *path, const struct stat *entry, int kind, struct FTW *walk)
{
    (void)entry, (void)kind, (void)walk;
    remove(path);
    return 0;
}

void cf_directory_remove(const char *path)
{
    nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}
