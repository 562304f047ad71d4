"""How much of treatment's value is missed when transmission is ignored, at each uptake?"""
