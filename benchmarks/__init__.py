"""Speed, measured beside peers. Run with ``make bench``; none of this is part of CI."""
