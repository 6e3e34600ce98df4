select 7/2, -7/2, 7%3, -7%3, 7.0/2, 2^10, 1e3, 1.5e-3, 5/2.0, 1/3.0
select round(2.5), round(-2.5), round(2.5::float8), round(1234.567,-2), round(1234.567,2), trunc(-1.77,1), ceil(-1.2), floor(-1.2), sign(-3), abs(-2.50)
select 0.06+0.01=0.07, 0.1::float8+0.2=0.3, 1.10*2.205, 100.00-0.005, 10.5 % 3, mod(10,-3), div(10,3), power(2,0.5), sqrt(16), exp(1), ln(10), log(100), log(2,8)
select gcd(12,18), lcm(4,6)
select width_bucket(5.35, 0.024, 10.06, 5)
select 'abc' ~ 'a.c', 'ABC' ~* 'a.c', 'abc' !~ 'x'
select regexp_replace('foobar','o+','0')
select substring('hello' from 2 for 3), substring('hello', 0, 3), substr('hello', -1, 3), left('hello',-2), right('hello',2), position('l' in 'hello'), strpos('hello','z'), overlay('hello' placing 'XX' from 2 for 1)
select trim('  a '), trim(both 'x' from 'xxaxx'), trim(leading from '  a '), rtrim('a  '), lpad('a',3,'xy'), rpad('abcd',2), repeat('ab',2), reverse('abc'), initcap('hello wORLD'), translate('abc','ab','x'), replace('aaa','a','bb')
select concat('a',null,1,true), concat_ws('-','a',null,'b'), 'a'||1, 'a'||null, 1.50||'x', length('héllo'), octet_length('héllo'), ascii('a'), chr(233), split_part('a,b,c',',',-1), starts_with('abc','ab')
select to_char(date '2024-03-01', 'YYYY-MM-DD Mon Month Dy Day Q'), to_char(timestamp '2024-03-01 13:05:06', 'HH24:MI:SS HH12 AM'), to_char(date '2024-03-01','FMMonth FMDD, YYYY IW')
select to_date('01/03/2024','DD/MM/YYYY')
select to_timestamp('2024-03-01 10:00','YYYY-MM-DD HH24:MI')::timestamp
select date '2024-01-31' + interval '1 month', date '2024-03-01' - date '2023-03-01', date '2024-03-01' - 1, timestamp '2024-03-01 10:00' + interval '90 minutes', date '1998-12-01' - interval '90' day, date '2024-01-01' + 2 * interval '1 day'
select timestamp '2024-03-01 10:00' - timestamp '2024-02-28 09:00' > interval '2 days', extract(epoch from timestamp '2024-03-01 10:00' - timestamp '2024-02-28 09:00')
select extract(year from age(date '2024-03-01', date '1990-05-01'))
select extract(dow from date '2024-03-03'), extract(isodow from date '2024-03-03'), extract(doy from date '2024-03-03'), extract(week from date '2021-01-03'), extract(quarter from date '2024-12-03'), extract(epoch from date '2024-03-03'), date_part('month', timestamp '2024-03-03 01:02:03.5'), extract(second from timestamp '2024-03-03 01:02:03.5'), extract(decade from date '2024-03-03'), extract(isoyear from date '2021-01-03')
select date_trunc('month', date '2024-03-15')::date, date_trunc('week', timestamp '2024-03-15 10:00'), date_trunc('quarter', timestamp '2024-05-15 10:00'), date_trunc('hour', timestamp '2024-05-15 10:20'), make_date(2024,2,29)
select '12'::int + 1, ' 12 '::int, '1.5'::numeric, 1.5::int, 2.5::int, 2.5::float8::int, true::int, 1::bool, 't'::bool, 12::text, 1.50::text, 1.5::float8::text, true::text, date '2024-01-02'::text, (timestamp '2024-01-02 03:04:05')::text, '2024-01-02 10:00'::date, 1e15::float8::text, 123.456::numeric(5,1), 'abcdef'::varchar(3)
select cast(1 as double precision), cast(1 as real), cast('1' as bigint), cast(1 as decimal(10,2)), cast('a' as char(1)), cast(1 as smallint)
select '2024-01-02 03:04:05+02'::timestamptz::timestamp
select 1 is distinct from null, null is not distinct from null, (1,2) < (1,3), (1,null) = (2,1), 1 in (null,2), 1 not in (null,1), 3 between symmetric 5 and 1, null::bool is unknown, 1 = any(array[1,2]), 'a' like any(array['a%','b%'])
select 'a_b' like 'a\_b', 'a%' like 'a#%' escape '#', 'A' ilike 'a', 'a' not like 'b', 'a' < 'B'
select nullif(1,1), coalesce(null,1.5,2), greatest(1,null,2.5), least('a','b'), case 1 when 1 then 'x' end, case when false then 1 else 2.5 end
select null, 'a', 1 as "A b", true
select count(*), sum(x), avg(x), min(x), max(x), stddev(x), var_pop(x) from generate_series(1,10) x
with recursive t(n) as (values (1) union select n+1 from t where n < 5) select * from t order by 1
select distinct on (x % 2) x from generate_series(1,5) x order by x % 2, x desc
select x from generate_series(1,5) x order by x desc fetch first 2 rows only
select x from generate_series(1,5) x order by 1 limit all offset 3
values (1,'a'),(2.5,null) order by 1 desc
select * from (values (1),(1),(2)) a(x) natural join (values (1,'p')) b(x,y)
select count(*) filter (where x>1), count(distinct x%2), sum(x)/count(*), avg(x::float8), sum(x*1.5) from generate_series(1,3) x
select 9223372036854775807 + 1
select 1/0
select 1.0/0
select sqrt(-1)
select 'x'::int
select date '2023-02-29'
select 99999999999999999999
select 123456789012345678.5 * 10
select E'a\nb', $$it's$$, U&'d\0061t', 'a' 
select 1 where false
select 1 having true
select exists(select), (select 1 where false)
select current_date > date '2020-01-01', now() > '2020-01-01'
select round(avg(x),2), round(sum(x)/3.0, 4), round(100.0*count(*)/7,1) from generate_series(1,4) x
select x from generate_series(1,3) x group by x having count(*) > 0 order by sum(x) desc
select a.x from (values (1),(2)) a(x) where a.x > all (select 1 union select null::int) is not false
select date '2024-01-01' = '2024-01-01', date '2024-01-01' < timestamp '2024-01-01 00:00:01', '2024-01-02' between date '2024-01-01' and date '2024-01-03', date '20240102', date 'January 8, 1999'
select interval '1 day' = interval '24 hours', date '2024-01-01' + interval '1 year 2 months 3 days', date '2024-01-01' + '1 day'::interval, date '2024-01-01' - interval '1.5 days', date '2024-01-01' + (3 || ' days')::interval
select 5 & 3, 5 | 3, gcd(0, 0), gcd(-4, 6), lcm(0, 3), lcm(-4, 6), sinh(1), cosh(1), cot(1)
select width_bucket(x, 0, 10, 5), width_bucket(x, 10, 0, 5) from generate_series(-1, 11) x
select regexp_replace('a1b22', '\d+', '<\&>', 'g'), regexp_replace('abc', '(a)(x)?', '\2\1\1\\\q'), regexp_replace('héé', 'x*', '-', 'g'), regexp_replace('abab', 'b*', '-', 'g'), regexp_replace('ab', 'a|ab', ''), regexp_replace('aaa', 'a+?', 'b'), regexp_replace('Aa', 'a', '', 'gi'), regexp_like('A', 'a', 'i'), E'a\nb' ~ '^a.b$', null ~ 'a'
select 'a' ~ '('
select to_date('5 Mar 24', 'DD Mon YY'), to_date('20240301', 'YYYYMMDD'), to_date('2024-03', 'YYYY-MM'), to_date('March 1, 2024', 'Month DD, YYYY'), to_timestamp('2024-03-01T12:05:06.25 am', 'YYYY-MM-DD"T"HH12:MI:SS.MS AM')::timestamp
select to_date('2023-02-29', 'YYYY-MM-DD')
select extract(year from age(a, b)), extract(month from age(a, b)), extract(day from age(a, b)), extract(hour from age(a, b)) from (values (timestamp '2024-03-01'), ('2023-01-31 10:00'), ('2020-02-29')) s(a), (values (timestamp '2021-02-28'), ('2023-03-30 12:00')) t(b) order by a, b
select x from generate_series(1, 3) x, lateral (with w as (select x) select bool_or(exists (select 1 from w)) from w) l order by 1
select (select max(x)) from generate_series(1, 3) x
select (select y from generate_series(1, x) y) from generate_series(1, 2) x
select case when x < 2 then (select y from generate_series(1, x) y) end, case when x > 1 then 6 / (x - 1) end from generate_series(1, 2) x order by x
select count(*) from (select distinct x % 2, (select max(y) from generate_series(1, 2) y) from generate_series(1, 5) x) d
