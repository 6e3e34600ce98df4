-- payments.mv grounded by DuckDB into a database file, from a folder that holds its CSV files.
SET preserve_insertion_order = false;
CREATE TABLE transfer AS FROM read_csv('transfers.csv', header = true,
  columns = {id: 'int', payer: 'bigint', payee: 'bigint', amount: 'double'});
CREATE TABLE login AS SELECT DISTINCT * FROM read_csv('logins.csv', header = true,
  columns = {account: 'bigint', device: 'text'});
CREATE TABLE pays AS SELECT DISTINCT payer AS a, payee AS b FROM transfer WHERE payer <> payee;
CREATE TABLE sent AS SELECT payer AS a, sum(amount) AS sent FROM transfer GROUP BY 1;
CREATE TABLE received AS SELECT payee AS a, sum(amount) AS received FROM transfer GROUP BY 1;
CREATE TABLE shares AS
  SELECT x.account AS a, y.account AS b, count(*) AS devices
  FROM login x JOIN login y USING (device) WHERE x.account < y.account GROUP BY 1, 2;
CREATE TABLE mule AS
  SELECT a, sent / received / 10 AS w FROM sent JOIN received USING (a)
  WHERE 0.9 * received < sent AND sent < received;
CREATE TABLE ring AS
  SELECT x.a, y.a AS b, y.b AS c FROM pays x JOIN pays y ON y.a = x.b JOIN pays z ON z.a = y.b AND z.b = x.a
  WHERE x.a < x.b AND x.a < y.b AND z.b < z.a;
CREATE TABLE accomplices AS
  SELECT s.a, s.b, 1 + devices AS w FROM shares s JOIN mule x ON x.a = s.a JOIN mule y ON y.a = s.b;
CREATE TABLE laundered AS SELECT a, b, c FROM ring JOIN mule USING (a);
CHECKPOINT;
