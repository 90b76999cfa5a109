BEGIN TRANSACTION;
CREATE TABLE jobs (key TEXT PRIMARY KEY, facts TEXT);
INSERT INTO "jobs" VALUES('4cdc48e7626e048590476088','{"code": "5ed708f42bb9fcb6", "framework": "17bad9f42ebebf89", "libraries": {"llvmlite": "0.50.0", "numba": "0.68.1", "numpy": "2.4.6", "scipy": "1.17.1"}, "max_iterations": 500, "scenario": {"gains": "unit", "length": 2.0, "min_spacing": 0.5, "num_antennas": 2, "num_users": 1, "snr_db": 0.0}, "seed": 0, "solver": "fpa", "time_limit": null, "tolerance": 1e-06}');
INSERT INTO "jobs" VALUES('8c9f92bb722691746d8f04f8','{"code": "7362d9850300da9d", "framework": "17bad9f42ebebf89", "libraries": {"llvmlite": "0.50.0", "numba": "0.68.1", "numpy": "2.4.6", "scipy": "1.17.1"}, "max_iterations": 500, "scenario": {"gains": "unit", "length": 2.0, "min_spacing": 0.5, "num_antennas": 2, "num_users": 1, "snr_db": 0.0}, "seed": 0, "solver": "broken", "time_limit": null, "tolerance": 1e-06}');
CREATE TABLE runs (id INTEGER PRIMARY KEY, started TEXT, environment TEXT, plans TEXT);
INSERT INTO "runs" VALUES(1,'2026-12-21 16:51 UTC','{"fa-opt": "0.1.0 (code 17bad9f42ebebf89)", "Python": "3.11", "numpy": "2.4.6", "scipy": "1.17.1", "numba": "0.68.1", "llvmlite": "0.50.0", "hardware": "AMD EPYC, 2 cores, Linux x86_64; 2 worker(s) of one thread each"}','[{"name": "study", "title": "", "trials": 2, "labels": {"fpa": "fpa", "broken": "broken"}, "points": [{"swept": {}, "fields": {"num_antennas": 2, "num_users": 1, "snr_db": 0.0, "gains": "unit", "length": 2.0, "min_spacing": 0.5}, "jobs": {"fpa": "4cdc48e7626e048590476088", "broken": "8c9f92bb722691746d8f04f8"}, "bound": null}], "definition": {"name": "study", "title": "", "plugins": [], "labels": {}, "trials": 2, "seed": 0, "timeout": 600.0, "time_limit": null, "max_iterations": 500, "tolerance": 1e-06, "bound": false, "sweep": {}, "solvers": ["fpa", "broken"], "scenario": {"num_antennas": 2, "num_users": 1, "snr_db": 0.0, "gains": "unit", "length": 2.0, "min_spacing": 0.5}}, "provenance": {"fpa": "layout=uniform; code 5ed708f42bb9fcb6; llvmlite 0.50.0, numba 0.68.1, numpy 2.4.6, scipy 1.17.1", "broken": "no options; code 7362d9850300da9d; llvmlite 0.50.0, numba 0.68.1, numpy 2.4.6, scipy 1.17.1"}}]');
CREATE TABLE trials (
    id INTEGER PRIMARY KEY, run INTEGER REFERENCES runs, job TEXT REFERENCES jobs, trial INTEGER,
    status TEXT, mse REAL, iterations INTEGER, seconds REAL, rejected_steps INTEGER,
    error TEXT, traceback TEXT, history BLOB
);
INSERT INTO "trials" VALUES(1,1,'8c9f92bb722691746d8f04f8',0,'error',NULL,NULL,NULL,NULL,'ValueError: a bug','Traceback (most recent call last):
  File "<dynamic-code>", line 4, in step
ValueError: a bug
',X'');
INSERT INTO "trials" VALUES(2,1,'4cdc48e7626e048590476088',1,'converged',3.3333333333333337034e-01,2,8.32039995657396502792e-05,0,'','',X'565555555555D53F565555555555D53F');
INSERT INTO "trials" VALUES(3,1,'8c9f92bb722691746d8f04f8',1,'error',NULL,NULL,NULL,NULL,'ValueError: a bug','Traceback (most recent call last):
  File "<dynamic-code>", line 4, in step
ValueError: a bug
',X'');
INSERT INTO "trials" VALUES(4,1,'4cdc48e7626e048590476088',0,'converged',3.33333333333333259318e-01,2,1.58415000441891606897e-04,0,'','',X'545555555555D53F545555555555D53F');
CREATE INDEX trials_by_job ON trials (job);
COMMIT;
PRAGMA application_id = 1178693488;
PRAGMA user_version = 1;
