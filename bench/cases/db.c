#include "db.h"

/* Nobody reviews their own paper. */
static ifc_label_t clearance_of(const db_committee *committee, uint32_t reviewer)
{
    return ~ifc_join(committee->conflicts[reviewer], IFC_TAG(reviewer));
}

bool db_submit(ifc_context *self, db_paper *paper, ifc_label_t authors,
               const db_labeled_entry *manuscript)
{
    ifc_requires(ifc_spec_current(self) == IFC_BOTTOM && ifc_spec_clearance(self) == IFC_TOP);
    ifc_requires(ifc_can_flow(ifc_spec_label_of(manuscript), authors));
    db_paper submitted = {.reviewer = DB_USERS};
    if (ifc_box(self, &submitted.entry, authors, manuscript) != IFC_OK)
        return false;
    *paper = submitted;
    return true;
}

bool db_declare_conflict(db_committee *committee, uint32_t reviewer, uint32_t author)
{
    if (reviewer >= DB_USERS || author >= DB_USERS)
        return false;
    committee->conflicts[reviewer] = ifc_join(committee->conflicts[reviewer], IFC_TAG(author));
    return true;
}

bool db_assign(const db_committee *committee, uint32_t reviewer, db_paper *paper)
{
    if (reviewer >= DB_USERS ||
        !ifc_can_flow(ifc_tag_of(&paper->entry), clearance_of(committee, reviewer)))
        return false;
    paper->reviewer = reviewer;
    return true;
}

static db_entry with_review(ifc_context *self, const db_paper *paper)
{
    db_entry entry = {0};
    ifc_unbox(self, &paper->entry, &entry);
    entry.score = 1 + (entry.title ^ entry.body) % 5;
    return entry;
}

static bool review(ifc_context *self, db_paper *paper, ifc_label_t clearance)
{
    const ifc_label_t authors = ifc_tag_of(&paper->entry);
    if (!ifc_can_flow(authors, clearance))
        return false;
    db_labeled_entry reviewed;
    return ifc_to_labeled(self, &reviewed, authors, with_review(self, paper)) == IFC_OK &&
           ifc_box(self, &paper->entry, authors, &reviewed) == IFC_OK;
}

uint32_t db_review_all(ifc_context *self, const db_committee *committee, uint32_t reviewer,
                       uint32_t author, db_paper papers[DB_PAPERS])
{
    ifc_requires(ifc_spec_current(self) == IFC_BOTTOM && ifc_spec_clearance(self) == IFC_TOP);
    ifc_requires(ifc_spec_items(papers, DB_PAPERS));
    ifc_ensures(ifc_spec_current(self) == ifc_spec_entry_label(self));
    if (reviewer >= DB_USERS || author >= DB_USERS)
        return 0;
    const ifc_label_t clearance = clearance_of(committee, reviewer);
    ifc_lower_clearance(self, clearance);
    uint32_t reviewed = 0;
    for (db_paper *paper = papers; paper < papers + DB_PAPERS; paper++)
        if (ifc_can_flow(IFC_TAG(author), ifc_tag_of(&paper->entry)) && paper->reviewer == reviewer)
            reviewed += review(self, paper, clearance);
    return reviewed;
}

bool db_read_score(ifc_context *self, const db_committee *committee, uint32_t reviewer,
                   const db_paper *paper, uint32_t *score)
{
    ifc_requires(ifc_spec_current(self) == IFC_BOTTOM && ifc_spec_clearance(self) == IFC_TOP);
    if (reviewer >= DB_USERS)
        return false;
    const ifc_label_t clearance = clearance_of(committee, reviewer);
    ifc_lower_clearance(self, clearance);
    if (!ifc_can_flow(ifc_tag_of(&paper->entry), clearance))
        return false;
    db_entry entry;
    if (ifc_unbox(self, &paper->entry, &entry) != IFC_OK)
        return false;
    *score = entry.score;
    return true;
}
