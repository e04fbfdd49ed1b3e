"""The papers' market: energy auctions that one driver takes through a list of stages."""
