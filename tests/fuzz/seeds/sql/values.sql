SELECT DISTINCT ON (f) rank() OVER (PARTITION BY t ORDER BY e), CASE WHEN t ~ 'a+' THEN round(m, 1) END,
  to_char(d, 'YYYY') || a::text, extract(dow FROM d), (a, t) < (1, 'b'), coalesce(f IS NOT TRUE, NULL)
FROM possible.c, generate_series(1, 3) g, (SELECT expected(sum(b)) AS e FROM r GROUP BY a) m
