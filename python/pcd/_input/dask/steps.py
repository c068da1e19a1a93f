"""How Dask's names for the steps of a table begin."""

ON_DISK = "diskshuffle-"
SHUFFLES = (
    ON_DISK,
    "taskshuffle-",
    "simpleshuffle-",
    "p2pshuffle-",
    "hashjoinp2p-",
    "broadcastjoin-",
)
SORT = "set_partitions_pre-"
SAMPLE = "sample-"
FILES: tuple[str, ...] = ("read_parquet", "readparquet")
JOINED_FILES = ("read_parquet-fused", "readparquetfsspec-fused", "readparquetpyarrowfs-fused")
# A groupby's names do not tell it from a sum, so they are given these: for one key, and for more.
GROUPS, CROSSED_GROUPS = "groups-", "crossed-groups-"
