%% The sample messages as values of asn1/. crates/proto/tests/samples builds the same in Rust.
%% A sample is {Name, Kind, Procedure, #{IE id => value}}; oracle takes the rest from the tables.
-module(samples).
-export([sbcap/0, s1ap/0]).

-define(PLMN, <<16#00, 16#f1, 16#10>>).    % 001-01
-define(OTHER, <<16#13, 16#21, 16#08>>).   % 311-280

each(Count, Make) -> [Make(N) || N <- lists:seq(1, Count)].
octets(Count) -> list_to_binary(each(Count, fun(N) -> N rem 251 end)).
%% It claims no pages, so that tshark does not read the rest as text.
content(Count) -> <<0, (octets(Count - 1))/binary>>.
cell(N) -> #{plmn => ?PLMN, id => <<(N * 4093):28>>}.
tai(N) -> #{plmn => ?OTHER, tac => <<N:16>>}.
area(N) -> <<(N * 255):24>>.
cells(Count) -> each(Count, fun cell/1).
tais(Count) -> each(Count, fun tai/1).
areas(Count) -> each(Count, fun area/1).

enb(N) ->
    Ids = {{macro, <<(16#fffff - N):20>>}, {home, <<(16#fffffff - N):28>>},
           {'short-macro', <<(16#3ffff - N):18>>}, {'long-macro', <<(16#1fffff - N):21>>}},
    #{plmn => ?OTHER, id => element(N rem 4 + 1, Ids)}.
enbs(Count) -> each(Count, fun enb/1).

started(Count) -> each(Count, fun(N) -> #{cell => cell(N)} end).
stopped(Count) -> each(Count, fun(N) -> #{cell => cell(N), broadcasts => 65536 - N} end).
under(Heading, Count, Cells) -> each(Count, fun(N) -> #{heading => Heading(N), cells => Cells} end).
mixed(Cells) ->
    #{cells => Cells(3), tais => under(fun tai/1, 2, Cells(2)),
      'emergency-areas' => under(fun area/1, 3, Cells(2))}.

states(Count) ->
    Causes = {unspecified, 'cell-down', 'cell-barred', 'oam-intervention', 'graceful-shutdown',
              'message-not-existing', 'not-scheduled', 'enb-unreachable', 'unknown-here'},
    each(Count, fun(N) ->
        maps:from_list([{cell, cell(N)}] ++ [{broadcasts, N} || N rem 2 == 1] ++
                       [{cause, element(N rem 10, Causes)} || N rem 10 /= 0])
    end).

diagnostics(Count) ->
    Item = fun(N) when N rem 2 == 1 -> #{criticality => reject, id => N, fault => missing};
              (N) -> #{criticality => notify, id => N, fault => 'not-understood'} end,
    #{procedure => 36, trigger => successful, criticality => notify, ies => each(Count, Item)}.

named(Prefix, N) -> Prefix ++ integer_to_list(N).

%% A Scheduled list of exactly Size octets: a cell takes 7, and an area with one cell 13.
scheduled_of(Size) ->
    Areas = 7 - Size rem 7,
    #{cells => started((Size - 7 - 13 * Areas) div 7),
      'emergency-areas' => under(fun area/1, Areas, started(1))}.

sbcap() ->
    Id = #{5 => <<4370:16>>, 11 => <<16#3001:16>>},
    Write = Id#{10 => 60, 7 => 1},
    Refusal = Id#{1 => 17, 2 => diagnostics(2), 22 => tais(3)},
    [{"write-least", initiating, 0, Write},
     {"write-every-ie", initiating, 0,
      Id#{14 => tais(2), 15 => {cells, cells(3)}, 10 => 4096, 21 => 131071, 7 => 65535,
          18 => <<3, 128>>, 17 => octets(50), 3 => <<16#44>>, 16 => content(84), 19 => octets(20),
          20 => true, 24 => true, 28 => enb(0), 46 => octets(1024)}},
     {"write-5gs-flags", initiating, 0, Write#{38 => true, 47 => true}},
     {"write-tais", initiating, 0, Write#{15 => {tais, tais(3)}, 21 => 4096, 19 => octets(1)}},
     {"write-areas", initiating, 0, Write#{15 => {'emergency-areas', areas(3)}, 19 => octets(2)}},
     {"write-most-cells", initiating, 0,
      Write#{14 => tais(65535), 15 => {cells, cells(65535)}, 16 => content(9600)}},
     {"write-most-tais", initiating, 0, Write#{15 => {tais, tais(65535)}}},
     {"write-most-areas", initiating, 0, Write#{15 => {'emergency-areas', areas(65535)}}},
     {"write-response", successful, 0, Id#{1 => 0}},
     {"write-response-every-ie", successful, 0, Refusal},
     {"stop-least", initiating, 1, Id},
     {"stop-every-ie", initiating, 1,
      Id#{14 => tais(2), 15 => {cells, cells(2)}, 19 => octets(3), 26 => true, 27 => true,
          38 => true}},
     {"stop-response", successful, 1, Refusal},
     {"error-empty", initiating, 2, #{}},
     {"error-header-only", initiating, 2, #{2 => #{trigger => unsuccessful}}},
     {"error-most-items", initiating, 2, #{1 => 16, 2 => diagnostics(256)}},
     {"write-indication", initiating, 3, Id#{23 => mixed(fun started/1), 29 => enbs(4)}},
     {"write-indication-largest", initiating, 3,
      Id#{23 => #{cells => started(65535)}, 29 => enbs(256)}},
     {"stop-indication", initiating, 4, Id#{25 => mixed(fun stopped/1), 29 => enbs(4)}},
     {"stop-indication-largest", initiating, 4, Id#{25 => #{cells => stopped(65535)}}},
     {"restart", initiating, 5, #{30 => cells(3), 28 => enb(1), 31 => tais(2), 32 => areas(2)}},
     {"restart-largest", initiating, 5,
      #{30 => cells(256), 28 => enb(2), 31 => tais(2048), 32 => areas(256)}},
     {"failure", initiating, 6, #{33 => cells(3), 28 => enb(3)}},
     {"status-write", initiating, 0, Write#{60000 => 255}},
     {"status-failure", initiating, 6, #{33 => cells(2), 28 => enb(0), 60002 => states(2)}},
     {"status-query-readiness", initiating, 240, #{}},
     {"status-query", initiating, 240, Id#{14 => tais(2), 15 => {tais, tais(2)}}},
     {"status-query-response", successful, 240, Refusal},
     {"status-report", initiating, 241,
      Id#{60001 => enbs(4), 60002 => states(20), 60003 => 1, 60004 => derived, 60005 => enbs(2)}},
     {"status-report-largest", initiating, 241, #{60002 => states(65535), 60004 => reported}}]
    ++ [{named("write-to-enb-", N), initiating, 0, Write#{28 => enb(N)}} || N <- [0, 1, 2, 3]]
    ++ [{named("write-content-", N), initiating, 0, Write#{16 => content(N)}}
        || N <- [1, 2, 84, 125, 126, 127, 128, 256, 9600]]
    ++ [{named("ie-of-", Edge + By), initiating, 3, Id#{23 => scheduled_of(Edge + By)}}
        || Edge <- [16384, 32768, 49152, 65536, 81920], By <- [-22, -21, -20, -19, -1, 0, 1]].

s1ap() ->
    Id = #{111 => <<4370:16>>, 112 => <<16#3001:16>>},
    Write = Id#{114 => 60, 115 => 1},
    Ta = fun(N) -> #{tac => <<N:16>>, plmns => [?PLMN, ?OTHER]} end,
    Radio = fun(N, R) -> (Ta(N))#{later => [#{id => 232, criticality => reject, value => R}]} end,
    Groups = [#{id => <<1234:27>>}],
    Ues = [#{mme => 4294967295, enb => 16777215}, #{mme => 0}, #{enb => 256}, #{}],
    Items = fun(Mark) -> [#{id => 91, criticality => Mark, value => Ue} || Ue <- Ues] end,
    Why = #{58 => diagnostics(2)},
    Reports = fun(Prefix, Procedure, Ie, Cells) ->
        [{Prefix ++ atom_to_list(Form), successful, Procedure, Id#{Ie => {Form, List}}}
         || {Form, List} <- maps:to_list(mixed(Cells))]
        ++ [{Prefix ++ "largest", successful, Procedure, Id#{Ie => {cells, Cells(65535)}}},
            {Prefix ++ "nowhere", successful, Procedure, maps:merge(Id, Why)}]
    end,
    [{"setup-every-ie", initiating, 17,
      #{59 => enb(0), 60 => "Hill 7 (north)", 137 => frames256, 128 => Groups,
        64 => [Ta(1), Radio(2, 'nb-iot'), Radio(3, 'low-orbit')]}},
     {"setup-largest", initiating, 17,
      #{59 => enb(1), 60 => lists:duplicate(151, $n), 64 => each(256, Ta), 137 => frames32}},
     {"setup-response", successful, 17,
      Why#{61 => "pwsgw", 87 => 0,
           105 => [#{plmns => [?PLMN, ?OTHER], groups => [<<32769:16>>, <<2:16>>],
                     codes => [<<250>>, <<1>>]}]}},
     {"setup-failure", unsuccessful, 17, Why#{2 => {misc, 'unknown-plmn'}, 65 => s60}},
     {"update", initiating, 29, #{60 => "a", 64 => [Ta(9)], 128 => Groups, 137 => frames64}},
     {"update-acknowledge", successful, 29, Why},
     {"update-failure", unsuccessful, 29, #{2 => {protocol, 'falsely-constructed'}, 65 => s1}},
     {"reset-all", initiating, 14, #{2 => {transport, t1}, 92 => {all, all}}},
     {"reset-some", initiating, 14, #{2 => {radio, r37}, 92 => {some, Items(reject)}}},
     {"reset-acknowledge", successful, 14, #{}},
     {"reset-acknowledge-some", successful, 14, Why#{93 => Items(ignore)}},
     {"error", initiating, 15, Why#{0 => 65536, 8 => 255, 2 => {nas, n3}}},
     {"removal", initiating, 67, #{59 => enb(2)}},
     {"removal-response", successful, 67, Why#{61 => "ab"}},
     {"removal-failure", unsuccessful, 67, Why#{2 => {misc, operator}}},
     {"release-pair", initiating, 23,
      #{99 => {pair, #{mme => 1, enb => 70000}}, 2 => {radio, 'try-another-mme'}}},
     {"release-mme", initiating, 23, #{99 => {mme, 16777216}, 2 => {misc, overload}}},
     {"write-least", initiating, 36, Write},
     {"write-every-ie", initiating, 36,
      Id#{113 => {cells, cells(3)}, 114 => 4095, 144 => 131071, 115 => 65535, 116 => <<3, 128>>,
          117 => octets(50), 118 => <<16#44>>, 119 => content(84), 142 => true,
          286 => octets(1024)}},
     {"write-tais", initiating, 36, Write#{113 => {tais, tais(3)}, 144 => 4096}},
     {"write-areas", initiating, 36, Write#{113 => {'emergency-areas', areas(3)}}},
     {"kill", initiating, 43, Id#{113 => {cells, cells(2)}, 191 => true}},
     {"restart", initiating, 49, #{182 => cells(3), 59 => enb(1), 188 => tais(2), 190 => areas(2)}},
     {"restart-largest", initiating, 49,
      #{182 => cells(256), 59 => enb(2), 188 => tais(2048), 190 => areas(256)}},
     {"failure", initiating, 51, #{222 => cells(3), 59 => enb(3)}},
     {"status-write", initiating, 36, Write#{60000 => 1}},
     {"status-failure", initiating, 51, #{222 => cells(2), 59 => enb(0), 60002 => states(2)}},
     {"status-query", initiating, 240, Id#{113 => {tais, tais(2)}}},
     {"status-query-response", successful, 240, Id#{59 => enb(1), 60002 => states(20)}},
     {"status-report", initiating, 241, Id#{59 => enb(2), 60002 => states(3), 60003 => 255}}]
    ++ [{named("setup-of-enb-", N), initiating, 17, #{59 => enb(N), 64 => [Ta(1)], 137 => frames128}}
        || N <- [0, 1, 2, 3]]
    ++ [{named("write-cells-", N), initiating, 36, Write#{113 => {cells, cells(N)}}}
        || N <- [2339, 2340, 3000, 65535]]
    ++ Reports("write-response-", 36, 120, fun started/1)
    ++ Reports("kill-response-", 43, 141, fun stopped/1).
