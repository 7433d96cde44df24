/* DB, after the LIO* paper: the papers and reviews of a conference.
 *
 * Each user is a tag. A paper, with its review, is labeled with its authors, and a reviewer
 * is cleared for every user but those in conflict. Labels are data here, so they are kept in boxes,
 * which ghost does not erase. */
#ifndef CF_BENCH_DB_H
#define CF_BENCH_DB_H

#define IFC_LABEL_BITS 32
#include "ifc/ifc.h"

enum { DB_PAPERS = 2000, DB_USERS = 32 };

typedef struct {
    uint32_t title, body; /* digests, which stand for the text */
    uint32_t score;       /* 1 to 5, or 0 before the review */
} db_entry;

typedef IFC_LABELED(db_entry) db_labeled_entry;

typedef struct {
    IFC_BOX(db_entry) entry;
    uint32_t reviewer; /* a user, or DB_USERS before the assignment */
} db_paper;

/* A zeroed one has no conflicts. */
typedef struct {
    ifc_label_t conflicts[DB_USERS];
} db_committee;

/* Each call takes a new context, at IFC_BOTTOM with clearance IFC_TOP. Those that return bool give
 * false, and change nothing, for a user who does not exist or has a conflict of interest. */

/* The manuscript's label must flow to `authors`. */
bool db_submit(ifc_context *self, db_paper *paper, ifc_label_t authors,
               const db_labeled_entry *manuscript);
bool db_declare_conflict(db_committee *committee, uint32_t reviewer, uint32_t author);
bool db_assign(const db_committee *committee, uint32_t reviewer, db_paper *paper);
/* The paper's example: reviews each paper of `author` that the reviewer was given and may still
 * read. Returns how many, and leaves the current label as it was. */
uint32_t db_review_all(ifc_context *self, const db_committee *committee, uint32_t reviewer,
                       uint32_t author, db_paper papers[DB_PAPERS]);
/* Raises the current label to the paper's. */
bool db_read_score(ifc_context *self, const db_committee *committee, uint32_t reviewer,
                   const db_paper *paper, uint32_t *score);

#endif
