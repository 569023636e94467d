#!/usr/bin/perl
# The distance between two discrete products by its definition, in doubles. Only core modules are used.
#
#   exact-tv audit --command "perl examples/adapters/products.pl" --products
use strict;
use warnings;
use JSON::PP;
use List::Util qw(min sum);

$| = 1;    # flush each answer, or the audit waits for it in vain

sub joint_masses {
    my @masses = (1);
    for my $marginal (@{ $_[0] }) {
        @masses = map { my $mass = $_; map { $mass * $_ } @$marginal } @masses;
    }
    return @masses;
}

while (my $line = <STDIN>) {
    my $request = decode_json($line);
    if (!$request->{p}{marginals} || $request->{quantity} !~ /^(tv|overlap|bayes-error)$/ || $request->{prior}) {
        print encode_json({ id => $request->{id}, skip => "D of products and its kin only" }), "\n";
        next;
    }
    my @p = joint_masses($request->{p}{marginals});
    my @q = joint_masses($request->{q}{marginals});
    my $overlap = sum map { min($p[$_], $q[$_]) } 0 .. $#p;
    my %values = (
        "tv"          => sum(map { abs($p[$_] - $q[$_]) } 0 .. $#p) / 2,
        "overlap"     => $overlap,
        "bayes-error" => $overlap / 2,
    );
    printf qq({"id": %d, "value": %.17g}\n), $request->{id}, $values{ $request->{quantity} };
}
