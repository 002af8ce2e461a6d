"""Who may know of a job or a sent FASTA file: its owner, and those who share a group with it."""

import sqlalchemy as sa

from pepladder_models.storage.tables import memberships


def is_seen_by(owner: sa.ColumnElement[str], viewer: str | None) -> sa.ColumnElement[bool]:
    """With no viewer, as for an admin, everything is."""
    if viewer is None:
        return sa.true()
    own = memberships.alias()
    groups = sa.select(own.c.group_name).where(own.c.owner == viewer)
    fellows = sa.select(memberships.c.owner).where(memberships.c.group_name.in_(groups))
    return (owner == viewer) | owner.in_(fellows)
