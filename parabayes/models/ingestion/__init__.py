"""Uptake of microfilariae by mosquitoes."""
