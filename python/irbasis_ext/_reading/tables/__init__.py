"""From text to rows of numbers, and from those to blocks that each have one grid."""
