/* From the differences that views found to leaks: whether the code is repeatable, and which of the
 * secrets it is that gets out. */
#ifndef CF_ECUS_PROCESS_VIEW_CONCLUSION_H
#define CF_ECUS_PROCESS_VIEW_CONCLUSION_H

#include "ecus/process/view/cast.h"

/* For a cast whose script has its end. */
void cf_views_conclude(cf_cast *cast, cf_watch *watch);

#endif
