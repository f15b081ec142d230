"""Form-finding with cloth under a given prestress.

Stress fixes the surface but not where the nodes sit within it. So ``shaping`` balances the forces
across the surface while ``sliding`` keeps the drawn mesh, and ``finishing`` then lets the cloth
take up, elastically, what is left within the surface.
"""
