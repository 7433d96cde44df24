/* The release. Stored formats have versions of their own. */
#ifndef CF_BASE_VERSION_H
#define CF_BASE_VERSION_H

#define CF_VERSION "0.1.0"

#endif
