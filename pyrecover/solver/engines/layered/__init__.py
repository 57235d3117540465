"""The kernels for any table of events, which they solve as layers of one grid."""
