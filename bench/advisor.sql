-- The two tables that the query benchmarks read, for when no full grounding script is given.
SET work_mem = '1GB';
CREATE UNLOGGED TABLE author (aid int, name text);
CREATE TEMPORARY TABLE authorship (aid int, pid int);
CREATE TEMPORARY TABLE paper (pid int, title text, year int);
\copy author FROM author.csv WITH (FORMAT csv, HEADER)
\copy authorship FROM wrote.csv WITH (FORMAT csv, HEADER)
\copy paper FROM pub.csv WITH (FORMAT csv, HEADER)
CREATE UNLOGGED TABLE advisor AS
  WITH stage AS MATERIALIZED (
    SELECT aid, pid, year <= 5 + min(year) OVER (PARTITION BY aid) AS studying
    FROM (SELECT DISTINCT * FROM authorship) w JOIN paper USING (pid))
  SELECT junior.aid AS student, senior.aid AS advisor, count(*) AS papers
  FROM stage junior JOIN stage senior USING (pid)
  WHERE junior.studying AND NOT senior.studying
  GROUP BY junior.aid, senior.aid HAVING count(*) >= 3;
CREATE INDEX ON advisor (student);
CREATE INDEX ON advisor (advisor);
CREATE INDEX ON author (aid);
CREATE INDEX ON author (name);
