INSERT DATA { <s> a _:b . GRAPH <g> { <s> <p> 1 } } ; DELETE WHERE { ?s ?p ?o } ; LOAD SILENT <a> INTO GRAPH <g> ; DROP ALL ;
WITH <g> DELETE { ?s ?p 1 } INSERT { GRAPH ?g { [] ?p () } } USING NAMED <h> WHERE {} ; DELETE DATA {} ; CREATE GRAPH <g>
