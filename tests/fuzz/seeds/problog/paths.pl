0.5::e(1,2). 0.25::e(2,a). 1/4::c(h); 0.75::c('T') :- e(1,_). P::k(P).
path(X,Y) :- e(X,Y) ; e(X,Z), path(Z,Y), X \== Y.
0.1::b(X). ok(N) :- between(1,3,M), succ(M,N), \+ b(N), N ** 2 // 3 mod 2 =:= 0.
evidence(\+ c(h)). evidence(e(_,a), false). query(path(1,_)). query(ok(_)). query(k(0.5)).
