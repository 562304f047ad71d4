"""Which inputs move the net monetary benefit most, one at a time?"""
