"""The approaches that came before MM: a closed form for large arrays, and semidefinite relaxation."""
