#include "base/file.h"

#include <errno.h>
#include <ftw.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static cf_status cannot_read(const char *path, int error, cf_diag *diag)
{
    return cf_diag_error(diag, CF_IN_FILE(path), "cannot read it: %s; check the path",
                         strerror(error));
}

static cf_status cannot_write(const char *path, int error, cf_diag *diag)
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

cf_status cf_file_create(cf_file *self, const char *path, cf_diag *diag)
{
    *self = (cf_file){0};
    cf_text_printf(&self->path, "%s", path);
    cf_text_printf(&self->draft_path, "%s.%ld.part", path, (long)getpid());
    unlink(self->draft_path.bytes);
    self->stream = fopen(self->draft_path.bytes, "wbxe");
    if (self->stream)
        return CF_OK;
    const int error = errno;
    cf_file_discard(self);
    return cannot_write(path, error, diag);
}

cf_status cf_file_commit(cf_file *self, cf_diag *diag)
{
    errno = 0;
    int failed = fflush(self->stream) | ferror(self->stream);
    failed |= fclose(self->stream);
    self->stream = NULL;

    cf_status status = CF_OK;
    if (failed || rename(self->draft_path.bytes, self->path.bytes) != 0) {
        /* The cause of an earlier failed write is gone by now; it is nearly always this one. */
        status = cannot_write(self->path.bytes, errno ? errno : ENOSPC, diag);
        unlink(self->draft_path.bytes);
    }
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
    return error ? cannot_write(path, error, diag) : CF_OK;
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
