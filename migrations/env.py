"""Alembic's entry point. The caller supplies a connection, inside its own transaction."""

from alembic import context

from db.base import full_metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=full_metadata(),
    render_as_batch=True,
    transactional_ddl=True,
)
context.run_migrations()
