/* The release, and the version of its scenarios and results. */
#ifndef CF_BASE_VERSION_H
#define CF_BASE_VERSION_H

#define CF_VERSION "0.1.0"

enum { CF_FORMAT_VERSION = 1 };

#endif
