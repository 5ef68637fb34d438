"""What a careful analyst would notice in the data, as sentences that name it."""
