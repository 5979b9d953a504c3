"""The schema of the first release. Never edit this: add a migration after it."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "account",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("password_hash", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_account"),
    )
    op.create_table(
        "alert",
        sa.Column("id", ID, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("opened_at", sa.Double, nullable=False),
        sa.Column("fired_at", sa.Double),
        sa.Column("resolved_at", sa.Double),
        sa.Column("acknowledged_at", sa.Double),
        sa.Column("acknowledged_by", sa.Text, server_default="", nullable=False),
        sa.Column("details", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_alert"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_alert_resolved_at", "alert", ["resolved_at"])
    op.create_table(
        "change",
        sa.Column("id", ID, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("phase", sa.Text, nullable=False),
        sa.Column("step", sa.Integer, nullable=False),
        sa.Column("steps", sa.JSON, nullable=False),
        sa.Column("may_loop", sa.Boolean, nullable=False),
        sa.Column("reverts", ID),
        sa.Column("user_name", sa.Text, nullable=False),
        sa.Column("comment", sa.Text, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("started_at", sa.Double, nullable=False),
        sa.Column("finished_at", sa.Double),
        sa.PrimaryKeyConstraint("id", name="pk_change"),
    )
    op.create_index("ix_change_status", "change", ["status"])
    op.create_table(
        "document",
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("digest", name="pk_document"),
    )
    op.create_table(
        "heartbeat",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("at", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_heartbeat"),
    )
    op.create_table(
        "interface_sample",
        sa.Column("router", sa.Text, nullable=False),
        sa.Column("interface", sa.Text, nullable=False),
        sa.Column("at", sa.Double, nullable=False),
        sa.Column("seconds", sa.Double, nullable=False),
        sa.Column("merged_to", sa.Integer, nullable=False),
        sa.Column("in_bps", sa.Double),
        sa.Column("out_bps", sa.Double),
        sa.Column("in_errors", sa.Double),
        sa.Column("out_errors", sa.Double),
    )
    op.create_index("ix_interface_sample_merged_to_at", "interface_sample", ["merged_to", "at"])
    op.create_index("ix_interface_sample_router_at", "interface_sample", ["router", "at"])
    op.create_table(
        "job_result",
        sa.Column("id", ID, nullable=False),
        sa.Column("job_id", sa.BigInteger, nullable=False),
        sa.Column("body", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_job_result"),
    )
    op.create_table(
        "outbox",
        sa.Column("id", ID, nullable=False),
        sa.Column("receiver", sa.Text, nullable=False),
        sa.Column("alert", sa.JSON, nullable=False),
        sa.Column("attempts", sa.Integer, server_default="0", nullable=False),
        sa.Column("next_try_at", sa.Double, server_default="0", nullable=False),
        sa.Column("last_error", sa.Text, server_default="", nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_outbox"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_outbox_receiver_id", "outbox", ["receiver", "id"])
    op.create_table(
        "poll_claim",
        sa.Column("router", sa.Text, nullable=False),
        sa.Column("holder", sa.Integer, nullable=False),
        sa.PrimaryKeyConstraint("router", name="pk_poll_claim"),
    )
    op.create_table(
        "probe_sample",
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("target", sa.Text, nullable=False),
        sa.Column("at", sa.Double, nullable=False),
        sa.Column("merged_to", sa.Integer, nullable=False),
        sa.Column("sent", sa.Integer, nullable=False),
        sa.Column("received", sa.Integer, nullable=False),
        sa.Column("rtt_min_ms", sa.Double),
        sa.Column("rtt_avg_ms", sa.Double),
        sa.Column("rtt_max_ms", sa.Double),
    )
    op.create_index("ix_probe_sample_merged_to_at", "probe_sample", ["merged_to", "at"])
    op.create_index("ix_probe_sample_target_at", "probe_sample", ["target", "at"])
    op.create_table(
        "route",
        sa.Column("id", ID, nullable=False),
        sa.Column("router_id", ID, nullable=False),
        sa.Column("prefix", sa.LargeBinary, nullable=False),
        sa.Column("type", sa.SmallInteger, nullable=False),
        sa.Column("next_hop", sa.LargeBinary, nullable=False),
        sa.Column("interface", sa.Text, nullable=False),
        sa.Column("protocol", sa.Text, nullable=False),
        sa.Column("metric", sa.BigInteger, nullable=False),
        sa.Column("valid_from", sa.Double, nullable=False),
        sa.Column("valid_to", sa.Double),
        sa.PrimaryKeyConstraint("id", name="pk_route"),
    )
    op.create_index("ix_route_router_id_prefix", "route", ["router_id", "prefix"])
    op.create_index("ix_route_router_id_valid_from", "route", ["router_id", "valid_from"])
    op.create_index(
        "ix_route_valid_to",
        "route",
        ["valid_to"],
        sqlite_where=sa.text("valid_to IS NOT NULL"),
        postgresql_where=sa.text("valid_to IS NOT NULL"),
    )
    op.create_table(
        "router",
        sa.Column("id", ID, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("vrf", sa.Text, nullable=False),
        sa.Column("memo", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_router"),
        sa.UniqueConstraint("name", "vrf", name="uq_router_name_vrf"),
    )
    op.create_table(
        "silence",
        sa.Column("id", ID, nullable=False),
        sa.Column("starts_at", sa.Double, nullable=False),
        sa.Column("ends_at", sa.Double, nullable=False),
        sa.Column("kind", sa.Text),
        sa.Column("router", sa.Text),
        sa.Column("prefix", sa.Text),
        sa.Column("comment", sa.Text, nullable=False),
        sa.Column("created_by", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_silence"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "switch_report",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("asked", sa.BigInteger, nullable=False),
        sa.Column("answered", sa.BigInteger, nullable=False),
        sa.Column("written_at", sa.Double, nullable=False),
        sa.Column("body", sa.LargeBinary),
        sa.PrimaryKeyConstraint("name", name="pk_switch_report"),
    )
    op.create_table(
        "alert_event",
        sa.Column("id", ID, nullable=False),
        sa.Column("alert_id", ID, nullable=False),
        sa.Column("at", sa.Double, nullable=False),
        sa.Column("event", sa.Text, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(
            ["alert_id"], ["alert.id"], name="fk_alert_event_alert_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_alert_event"),
    )
    op.create_index("ix_alert_event_alert_id", "alert_event", ["alert_id"])
    op.create_table(
        "change_cost",
        sa.Column("change_id", ID, autoincrement=False, nullable=False),
        sa.Column("place", sa.Integer, autoincrement=False, nullable=False),
        sa.Column("router", sa.Text, nullable=False),
        sa.Column("interface", sa.Text, nullable=False),
        sa.Column("neighbor", sa.Text, nullable=False),
        sa.Column("protocol", sa.Text, nullable=False),
        sa.Column("cost_before", sa.Integer, nullable=False),
        sa.Column("cost_after", sa.Integer, nullable=False),
        sa.Column("to_default", sa.Boolean, nullable=False),
        sa.Column("was_read", sa.Boolean, nullable=False),
        sa.Column("configured", sa.Integer),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name="fk_change_cost_change_id"),
        sa.PrimaryKeyConstraint("change_id", "place", name="pk_change_cost"),
    )
    op.create_index("ix_change_cost_router_interface", "change_cost", ["router", "interface"])
    op.create_table(
        "change_event",
        sa.Column("id", ID, nullable=False),
        sa.Column("change_id", ID, nullable=False),
        sa.Column("at", sa.Double, nullable=False),
        sa.Column("phase", sa.Text, nullable=False),
        sa.Column("step", sa.Integer, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(["change_id"], ["change.id"], name="fk_change_event_change_id"),
        sa.PrimaryKeyConstraint("id", name="pk_change_event"),
    )
    op.create_index("ix_change_event_change_id", "change_event", ["change_id"])
    op.create_table(
        "credential",
        sa.Column("id", ID, nullable=False),
        sa.Column("account", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("label", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("expires_at", sa.Double),
        sa.ForeignKeyConstraint(
            ["account"], ["account.name"], name="fk_credential_account", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_credential"),
        sa.UniqueConstraint("digest", name="uq_credential_digest"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "packed_table",
        sa.Column("router_id", ID, autoincrement=False, nullable=False),
        sa.Column("interfaces", sa.JSON, nullable=False),
        sa.Column("protocols", sa.JSON, nullable=False),
        sa.Column("rows", sa.LargeBinary, nullable=False),
        sa.ForeignKeyConstraint(["router_id"], ["router.id"], name="fk_packed_table_router_id"),
        sa.PrimaryKeyConstraint("router_id", name="pk_packed_table"),
    )
    op.create_table(
        "state",
        sa.Column("id", ID, nullable=False),
        sa.Column("router_id", ID, nullable=False),
        sa.Column("valid_from", sa.Double, nullable=False),
        sa.Column("valid_to", sa.Double),
        sa.Column("polled_at", sa.Double, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("problems", sa.JSON, nullable=False),
        sa.Column("digests", sa.JSON, nullable=False),
        sa.Column("stale_read_at", sa.JSON, nullable=False),
        sa.Column("changed_at", sa.JSON, nullable=False),
        sa.ForeignKeyConstraint(["router_id"], ["router.id"], name="fk_state_router_id"),
        sa.PrimaryKeyConstraint("id", name="pk_state"),
    )
    op.create_index("ix_state_router_id_valid_from", "state", ["router_id", "valid_from"])
    op.create_index("ix_state_valid_from", "state", ["valid_from"])
    op.create_index("ix_state_valid_to", "state", ["valid_to"])
