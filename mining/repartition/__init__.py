"""Online balanced repartitioning: Crep, and the placements that it is compared with."""
